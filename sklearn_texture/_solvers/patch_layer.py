class PatchLayer: pass

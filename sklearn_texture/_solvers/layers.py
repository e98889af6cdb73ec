class Layer: pass

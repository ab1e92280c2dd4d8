"""A bundle's networks as ONNX graphs."""

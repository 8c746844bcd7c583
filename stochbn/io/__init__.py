"""Tables in; model files, exports and pgmpy models out."""

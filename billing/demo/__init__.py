"""An invented utility, billed by the real pipeline. Every person and place in it is made up."""

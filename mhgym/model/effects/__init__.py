"""What a config can switch on beside the paper's slot. `mhgym.model.slot` calls each in turn."""

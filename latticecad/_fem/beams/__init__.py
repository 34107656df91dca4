"""The frame model: beam elements, their assembly and exact derivatives."""

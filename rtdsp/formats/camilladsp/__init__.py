"""CamillaDSP's YAML."""

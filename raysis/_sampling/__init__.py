"""Drawing runs in standard-normal space, with weights that keep an estimate unbiased."""

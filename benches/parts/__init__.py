"""Each module measures one group of figures, with `measure(rig)`."""

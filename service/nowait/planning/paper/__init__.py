"""The methods of Xie et al. 2021 as engines: HA-CP and its two controls. See docs/paper.md."""

"""Users' own models. Our score is that of the user's own loop, or we refuse and say why.

`sources` reads what was given, `fitting` finds the face of the environment that it was made for,
`checking` looks for what spaces do not show, and `bringing` makes a `direct` or `wrapped` policy.
"""

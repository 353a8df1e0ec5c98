"""Users' own models, as policies for the unwrapped environment.

1. The score is that of the user's own loop on the same seeds, with deterministic actions.
   Otherwise the model is refused with a `ValueError` that names the cause and what to give.
2. `wrappers=` and `vecnormalize=` say what a model needs. Only where they are omitted is that read
   from the model (`introspection`), the files beside it (`normalization`) or its run (`files`).
3. Only what the user named is unpickled, and its documented companions, which a note names.
4. An exception in the user's own code becomes the `__cause__` of that `ValueError`.

`load_model` is the way in. Behind it, `loader` reads what was given, `spaces` finds the interface
that the model was made for, `calling` finds how to call it, and `policy` runs it. That guessing is
frozen: a model of a new kind states what it needs, or subclasses `Policy`. The rest of the package
imports only the names below, none of which needs PyTorch.
"""

from .files import is_model_file as is_model_file
from .files import is_zoo_run as is_zoo_run
from .introspection import TrainingRun as TrainingRun
from .introspection import attribute_of as attribute_of
from .loader import WrapperSpec as WrapperSpec
from .loader import is_per_agent as is_per_agent
from .loader import load_model as load_model
from .loader import names_model as names_model
from .policy import ExternalPolicy as ExternalPolicy

"""TRANSITION: goes when its users have moved."""

# ruff: noqa
from kaf_cli.forecast import forecaster as f, model_file
from kaf_cli.forecast.declared import unspelled
from kaf_cli.forecast.model import Model
from kaf_cli.forecast.settings import ModelSettings
import numpy as np

f.load_all, f.save_all, f.as_rows = model_file.load_all, model_file.save_all, None
d = lambda s: unspelled(s.options())
ModelSettings.__getitem__ = lambda s, k: d(s)[k]
ModelSettings.get = lambda s, k, v=None: d(s).get(k, v)
ModelSettings.__or__ = lambda s, o: d(s) | o
Model.fence = property(lambda m: m.bounds)
Model.engine = property(lambda m: m if m.settings.blended else m.predictor)
from kaf_cli.forecast.members.filter import FilterMember
FilterMember.members = property(lambda m: [m])
Model.recent = property(lambda m: m.history.table)
Model.exogs = property(lambda m: m.context.exogs)
Model.learnt = property(lambda m: m.samples)
Model.updates = property(lambda m: max([x.filter.updates for x in m.filters], default=0))
Model.dictionary_size = property(lambda m: f.facts_of(m, (), {}).dictionary_size)

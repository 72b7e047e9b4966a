"""What fitting and ranking share, so that it is made once."""

import threading
from functools import partial

from dirlp_gpu.backends.contract import Engine
from dirlp_gpu.backends.learned import PairTerms
from dirlp_gpu.methods.method import OnGraph
from dirlp_gpu.methods.stack import rounds
from dirlp_gpu.methods.stack.evidence.attributes import unrelated_to_links
from dirlp_gpu.methods.stack.evidence.kinds import survey
from dirlp_gpu.methods.stack.model import Model
from dirlp_gpu.methods.stack.survey.record import Manner, Survey
from dirlp_gpu.methods.stack.survey.vectors import normal_noise
from dirlp_gpu.methods.stack.terms import Prepared, engines_for_part, prepare, set_up


class Groundwork:
    def __init__(self, fitted: OnGraph) -> None:
        self._engines, self._seed = fitted.engines, fitted.seed
        model = None if fitted.model is None else Model.parsed(fitted.model)
        self._is_migrated = model is not None and model.noise == "normal"
        self._shares_survey = rounds.hides_little(fitted.graph) and not (model and model.updated)
        self.left_out = model.left_out if model else unrelated_to_links(fitted.graph)
        self._in_ties = model is None or model.ties
        self._survey_of = partial(survey, manner=Manner(minds_items=model is None or model.minds_items))
        self._survey: Survey | None = None
        self._prepared: dict[Engine, Prepared] = {}
        self._lock = threading.Lock()

    @classmethod
    def of(cls, fitted: OnGraph) -> "Groundwork":
        fitted.groundwork = fitted.groundwork or cls(fitted)
        return fitted.groundwork

    def for_round(self, engine: Engine, number: int) -> Prepared:
        def surveyed(terms: PairTerms) -> Survey:
            made = survey(engine, terms)
            if self._shares_survey and number == 0:
                self._survey = made
            return made

        return prepare(engine, surveyed, self.left_out)

    def for_ranking(self, engine: Engine) -> Prepared:
        with self._lock:
            if engine not in self._prepared:
                self._prepared[engine] = prepare(engine, partial(self._survey_for_ranking, engine), self.left_out)
            return self._prepared[engine]

    def _survey_for_ranking(self, engine: Engine, terms: PairTerms) -> Survey:
        """Where it is shared, that of the one round's graph: fitting leaves it, or else it is made again."""
        if self._is_migrated:
            return survey(engine, terms, Manner(normal_noise))
        if not self._shares_survey:
            return self._survey_of(engine, terms)
        left, self._survey = self._survey, None
        if left:
            return left
        train = rounds.round_of(engine.graph, self._seed, 0, self._in_ties).split.train
        engines = engines_for_part(self._engines, train, engine.resources.threads)
        return set_up(engines, lambda its_engine: self._survey_of(its_engine, PairTerms.of(its_engine.topology)))[1]

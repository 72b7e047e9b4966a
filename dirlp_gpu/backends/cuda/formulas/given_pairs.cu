// Masked sparse products: the sum over i -> v -> j at given pairs only, and the scores that follow.
//
// Each lane has a pair of its own, so no FP64 is repeated. The shorter of the two sorted lists is looked up in the
// longer, so a pair costs its smaller degree. A lane does that alone for a short list, and its warp for a long one.

#define LONGEST_ALONE 12

// Every `step`-th node of the shorter list, from `first` on.
template <bool NEAREST>
DEVICE u64 meet_some(const Terms& terms, u32 i, u32 j, u32 first, u32 step) {
  bool from_source = length(terms.first, i) <= length(terms.into, j);
  Lists shorter = from_source ? terms.first : terms.into, longer = from_source ? terms.into : terms.first;
  u32 walked = from_source ? i : j, searched = from_source ? j : i;
  i64 low = longer.start[searched], high = longer.start[searched + 1], stop = shorter.start[walked + 1];
  u64 result = 0;
  for (i64 place = shorter.start[walked] + first; place < stop; place += step) {
    u32 v = shorter.nodes[place];
    low = first_at_least(longer.nodes, low, high, v);
    if (low == high || longer.nodes[low] != v) continue;
    if (NEAREST) result = greatest(result, nearness(weight_of(terms, i, v) + weight_of(terms, v, j)));
    else result += terms.value[v];
  }
  return result;
}

// The sum of `value` over the shared neighbours or, for NEAREST, the nearness of the shortest two-link path.
// All lanes must call it. One that is not `live` gets 0, but helps the others.
template <bool NEAREST>
DEVICE u64 meet(const Terms& terms, u32 i, u32 j, bool live) {
  bool is_long = live && least(length(terms.first, i), length(terms.into, j)) > LONGEST_ALONE;
  u64 result = live && !is_long ? meet_some<NEAREST>(terms, i, j, 0, 1) : 0;
  for (u32 waiting = __ballot_sync(ALL_LANES, is_long); waiting; waiting &= waiting - 1) {
    u32 owner = __ffs(waiting) - 1;
    u64 key = __shfl_sync(ALL_LANES, pair_key(i, j), owner);
    u64 part = meet_some<NEAREST>(terms, source_of(key), target_of(key), lane(), 32);
    part = NEAREST ? warp_max(part) : warp_sum(part);
    if (lane() == owner) result = part;
  }
  return result;
}

// Given pairs as candidates: with their sums, or their distances within `hops` links (1 or 2) unless those are `known`.
KERNEL meet_pairs(Terms terms, const u64* keys, const double* known, i64 count, i32 hops, Candidate* pairs) {
  FOR_WARPS(item, count) {
    u64 key = item < count ? keys[item] : 0;
    u32 i = source_of(key), j = target_of(key);
    bool live = item < count && hops > 1 && !known;
    u64 value = terms.weights ? meet<true>(terms, i, j, live) : meet<false>(terms, i, j, live);
    if (item >= count) continue;
    if (terms.weights) value = known ? nearness(known[item]) : greatest(value, nearness(weight_of(terms, i, j)));
    pairs[item] = Candidate{key, value, UNKNOWN, UNKNOWN, 1, 1, 0, 0};
  }
}

// Candidates and the formulas to score them under. `scores` has a row of `count` for each formula. A candidate whose
// `upper` is 0 has been struck out.
struct Scored {
  Candidate* pairs;
  const i32* formulas;
  double* scores;
  i64 count;
  i32 formula_count;
};

KERNEL score_sums(Terms terms, Scored scored) {
  FOR_EACH(item, scored.count) {
    const Candidate& pair = scored.pairs[item];
    for (i32 row = 0; row < scored.formula_count && pair.upper > 0; row++)
      scored.scores[row * scored.count + item] =
          sum_score(terms, scored.formulas[row], source_of(pair.key), target_of(pair.key), pair.value);
  }
}

// The sum for b is found only for candidates that can still reach the floor once that for a is; the others score 0.
KERNEL score_paths(Terms terms, Goal goal, Scored scored) {
  FOR_WARPS(item, scored.count) {
    bool listed = item < scored.count && scored.pairs[item].upper > 0;
    Candidate pair = {};
    if (listed) pair = scored.pairs[item];
    u32 i = source_of(pair.key), j = target_of(pair.key);
    bool live = pair.value > nearness(infinity());
    if (terms.with_eta) {
      u64 sum = meet<false>(terms, i, j, live && pair.forward == UNKNOWN);
      if (live && pair.forward == UNKNOWN) {
        pair.forward = sum;
        bound(terms, goal.formula, pair);
        live = pair.upper >= goal.low;
      }
      sum = meet<false>(terms, j, i, live && pair.backward == UNKNOWN);
      if (pair.backward == UNKNOWN) pair.backward = sum;
    }
    double eta = 0;
    if (live && terms.with_eta) eta = eta_of(product_of(pair.forward, terms.unit), product_of(pair.backward, terms.unit));
    for (i32 row = 0; listed && row < scored.formula_count; row++) {
      i32 formula = scored.formulas[row];
      double distance = distance_of(pair.value), score = 0;
      if (live && formula == ALG2R) distance = fmin(distance, weight_of(terms, j, i));
      if (live) score = path_score(formula, terms.source_term[i] + terms.target_term[j], eta, distance);
      scored.scores[row * scored.count + item] = score;
    }
  }
}

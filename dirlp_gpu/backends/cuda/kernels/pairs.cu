// Masked sparse products: the sum over i -> v -> j at given pairs only, and the scores that follow.
//
// A team of TEAM neighbouring lanes takes one pair. It reads the shorter of the two sorted lists side by side
// and looks each node up in the longer, so a pair costs its smaller degree, and nothing is written but the result.

// The team's sum of `value` over the shared neighbours or, for `nearest`, the nearness of the shortest
// two-link path. A team that is not `live` reads nothing, but takes part in the shuffles.
DEVICE u64 meet(const Terms& terms, u32 i, u32 j, bool live, bool nearest) {
  u64 result = 0;
  if (live) {
    bool from_source = length(terms.first, i) <= length(terms.into, j);
    Lists shorter = from_source ? terms.first : terms.into, longer = from_source ? terms.into : terms.first;
    u32 walked = from_source ? i : j, searched = from_source ? j : i;
    i64 low = longer.start[searched], high = longer.start[searched + 1], stop = shorter.start[walked + 1];
    for (i64 place = shorter.start[walked] + threadIdx.x % TEAM; place < stop; place += TEAM) {
      u32 v = shorter.nodes[place];
      low = first_at_least(longer.nodes, low, high, v);
      if (low == high || longer.nodes[low] != v) continue;
      if (nearest) result = greatest(result, nearness(weight_of(terms, i, v) + weight_of(terms, v, j)));
      else result += terms.value[v];
    }
  }
  return nearest ? team_max(result, TEAM) : team_sum(result, TEAM);
}

// The values of given pairs: their sums, or their distances within `hops` links (1 or 2).
KERNEL meet_pairs(Terms terms, const u64* keys, i64 count, i32 hops, u64* values) {
  FOR_WARPS(thread, count * TEAM) {
    i64 pair = thread / TEAM;
    u64 key = pair < count ? keys[pair] : 0;
    u64 value = meet(terms, source_of(key), target_of(key), pair < count && hops > 1, terms.weights != nullptr);
    if (pair >= count || thread % TEAM) continue;
    if (terms.weights) value = greatest(value, nearness(weight_of(terms, source_of(key), target_of(key))));
    values[pair] = value;
  }
}

// Candidates and the formulas to score them under. `scores` has a row of `count` for each formula.
struct Scored {
  const u64* keys;
  const u64* values;
  const i32* formulas;
  double* scores;
  i64 count;
  i32 formula_count;
};

KERNEL score_sums(Terms terms, Scored scored) {
  FOR_EACH(pair, scored.count) {
    u64 key = scored.keys[pair];
    for (i32 row = 0; row < scored.formula_count; row++)
      scored.scores[row * scored.count + pair] =
          sum_score(terms, scored.formulas[row], source_of(key), target_of(key), scored.values[pair]);
  }
}

// The product b is computed only for candidates that can reach the floor without it; the others score 0.
KERNEL score_paths(Terms terms, Floor floor, Scored scored) {
  FOR_WARPS(thread, scored.count * TEAM) {
    i64 pair = thread / TEAM;
    u64 key = pair < scored.count ? scored.keys[pair] : 0;
    u32 i = source_of(key), j = target_of(key);
    double distance = distance_of(pair < scored.count ? scored.values[pair] : 0);
    bool live = distance < infinity();
    double eta = 0;
    if (terms.with_eta) {
      double a = product_of(meet(terms, i, j, live, false), terms.unit);
      live = live && may_reach(terms, floor_for_paths(floor), i, j, distance, a);
      eta = eta_of(a, product_of(meet(terms, j, i, live, false), terms.unit));
    }
    for (i32 row = thread % TEAM; pair < scored.count && row < scored.formula_count; row += TEAM) {
      i32 formula = scored.formulas[row];
      double d = live && formula == ALG2R ? fmin(distance, weight_of(terms, j, i)) : distance;
      double pi = terms.source_term[i] + terms.target_term[j];
      scored.scores[row * scored.count + pair] = live ? path_score(formula, pi, eta, d) : 0.0;
    }
  }
}

// The terms, the formulas, and the bounds that skip work. The formulas' numbers (ALG1, ...) and the sizes of
// teams come from the host as macros.
//
// Why the bounds are sound. Solving score >= floor for d gives d <= slope * pi + pull * eta - offset. That
// only grows when eta is replaced by an upper bound, and no product of g over shared neighbours is below the
// product over all neighbours of either end. A path that goes on from v and ends at j adds at least
// excess[v] + target_term[j]. Every prefix of a candidate's shortest path passes if the candidate does, so
// its distance is exact; any other is left too long, and still fails. The floor is first lowered by one part
// in 10^9, far more than any rounding, so ties with it survive.

// Paths are i -> v -> j with v in first[i] and j in second[v]; `into` is the transpose of `second`.
// Without `weights` the paths' values are summed. With them the shortest counts, and `value` is log g.
struct Terms {
  Lists first;
  Lists second;
  Lists into;
  Lists mask;
  const i64* value;
  const double* source_term;
  const double* target_term;
  double* weights;
  double* least_in;    // the product of g over all of a node's in-neighbours
  double* least_out;
  double* excess;      // the least weight(v -> j) - target_term[j]
  double* ahead_term;  // the largest target_term[j] over those links
  double* ahead_eta;   // the largest most_eta(j)
  double unit;
  i32 with_eta;
};

// A candidate passes above `score`, or at it with a key of at most `last`, and only if the filter allows it.
struct Floor {
  double score;
  u64 last;
  const u32* targets;   // a bit for each node, or null for all
  const u64* excluded;  // ascending pair keys
  i64 excluded_count;
  i32 formula;
};

DEVICE bool passes(const Floor& floor, double score, u64 key) {
  return score > floor.score || (score == floor.score && score > 0 && key <= floor.last);
}

DEVICE bool allows(const Floor& floor, u32 i, u32 j) {
  if (floor.targets && !(floor.targets[j / 32] >> j % 32 & 1)) return false;
  i64 place = first_at_least(floor.excluded, 0, floor.excluded_count, pair_key(i, j));
  return place == floor.excluded_count || floor.excluded[place] != pair_key(i, j);
}

DEVICE double product_of(u64 log_sum, double unit) { return log_sum ? exp(-(double)(i64)log_sum * unit) : 1.0; }
DEVICE double eta_of(double a, double b) { return 1 - (a * b + (a + b)) * (1.0 / 3); }

DEVICE double path_score(i32 formula, double pi, double eta, double distance) {
  return formula == ALG1 ? 1 / (1 + distance / pi) : (pi + eta) / (1 + distance);
}

DEVICE double sum_score(const Terms& terms, i32 formula, u32 i, u32 j, u64 sum) {
  double total = (double)(i64)sum * terms.unit, out = (double)length(terms.first, i), in = terms.target_term[j];
  if (formula == DPAT) return out * in;
  if (sum == 0) return 0;
  switch (formula) {
    case DHDI: return total / fmax(out, in);
    case DHPI: return total / fmin(out, in);
    case DJID: return total / (out + in - total);
    case DLHN: return total / (out * in);
    case DSAI: return total / sqrt(out * in);
    case DSOI: return total / (out + in);
    case SCALED_SUM: return total * in;
    default: return total;
  }
}

DEVICE double weight_of(const Terms& terms, u32 source, u32 target) {
  i64 link = position(terms.first, source, target);
  return link < 0 ? infinity() : terms.weights[link];
}

// No j further from the source than base + slope * target_term[j] + pull * eta reaches the floor.
struct Limit {
  double base;
  double slope;
  double pull;
};

DEVICE Limit limit_for(const Terms& terms, double floor, u32 source) {
  double inverse = 1 / fmax(floor * (1 - 1e-9), 1e-30);
  if (terms.with_eta) return Limit{inverse * terms.source_term[source] - 1, inverse, inverse};
  return Limit{(inverse - 1) * terms.source_term[source], inverse - 1, 0.0};
}

// Under alg2r a reverse link can carry a distant candidate to the floor, so its paths are not pruned.
DEVICE double floor_for_paths(const Floor& floor) { return floor.formula == ALG2R ? 0.0 : floor.score; }

DEVICE double most_eta(const Terms& terms, u32 node) { return eta_of(terms.least_out[node], terms.least_in[node]); }
DEVICE double least_a(const Terms& terms, u32 i, u32 j) { return fmax(terms.least_out[i], terms.least_in[j]); }

// Whether (i, j) can reach the floor at this distance, given that its forward product is at least `a`.
DEVICE bool may_reach(const Terms& terms, double floor, u32 i, u32 j, double distance, double a) {
  Limit limit = limit_for(terms, floor, i);
  return distance <= limit.base + limit.slope * terms.target_term[j] + limit.pull * eta_of(a, least_a(terms, j, i));
}

// Whether any path that has reached v at this distance can end well: in one more link, if `last`.
DEVICE bool may_go_on(const Terms& terms, double floor, u32 source, u32 v, double distance, bool last) {
  Limit limit = limit_for(terms, floor, source);
  double eta = last ? fmin(most_eta(terms, source), terms.ahead_eta[v]) : most_eta(terms, source);
  double room = fmax(limit.slope - 1, 0.0) * (last ? terms.ahead_term[v] : 1.0) + limit.pull * eta;
  return distance + terms.excess[v] <= limit.base + room;
}

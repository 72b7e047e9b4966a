// What is wanted, and the bounds that skip the rest. All is FP32, which most cards run 64 times as fast as FP64.
//
// Why they are sound. Solving score >= floor for d gives d <= slope * pi + pull * eta - offset. That only grows
// when eta is replaced by an upper bound. A path that goes on from v and ends at j adds at least excess[v] +
// target_term[j]. Every prefix of a candidate's shortest path passes if the candidate does, so its distance is
// exact; any other is left too long, and still fails. An FP32 score is within MARGIN of the true one, as pi is at
// least 1/31 and eta is off by under 5e-7. So bounds are widened by that, and the host lowers `low` by as much.

// A candidate passes above `score`, or at it with a key of at most `last`, and only if the filter allows it. Each
// source keeps its best `quota`.
struct Goal {
  double score;
  u64 last;
  i64 quota;
  const u32* targets;   // a bit for each node, or null for all
  const u64* excluded;  // ascending pair keys
  i64 excluded_count;
  float low;
  float slope;
  float pull;
  float offset;
  i32 prunes;   // whether paths are held to those three
  i32 formula;  // or -1, if every candidate is wanted
};

DEVICE bool passes(const Goal& goal, double score, u64 key) {
  return score > goal.score || (score == goal.score && score > 0 && key <= goal.last);
}

DEVICE bool is_allowed(const Goal& goal, u32 i, u32 j) {
  if (goal.targets && !(goal.targets[j / 32] >> j % 32 & 1)) return false;
  i64 place = first_at_least(goal.excluded, 0, goal.excluded_count, pair_key(i, j));
  return place == goal.excluded_count || goal.excluded[place] != pair_key(i, j);
}

DEVICE i64 excluded_from(const Goal& goal, u32 i) {
  return first_at_least(goal.excluded, 0, goal.excluded_count, pair_key(i + 1, 0)) -
         first_at_least(goal.excluded, 0, goal.excluded_count, pair_key(i, 0));
}

DEVICE bool is_candidate(const Terms& terms, const Goal& goal, u32 i, u32 j) {
  return i != j && is_allowed(goal, i, j) && position(terms.first, i, j) < 0;
}

// By halves: converting 64 bits at once takes the FP64 unit.
DEVICE float rough_sum(const Terms& terms, u64 sum) {
  return ((float)(u32)(sum >> 32) * 4294967296.0f + (float)(u32)sum) * terms.rough_unit;
}

DEVICE float rough_eta(float forward, float backward) {
  float a = expf(-forward), b = expf(-backward);
  return 1 - (a * b + (a + b)) * (1.0f / 3);
}

DEVICE float rough_sum_score(const Terms& terms, i32 formula, u32 i, u32 j, u64 sum) {
  float total = rough_sum(terms, sum), out = (float)(u32)length(terms.first, i), in = terms.rough_term[j];
  switch (formula) {
    case DHDI: return total / fmaxf(out, in);
    case DHPI: return total / fminf(out, in);
    case DJID: return total / (out + in - total);
    case DLHN: return total / (out * in);
    case DSAI: return total / sqrtf(out * in);
    case DSOI: return total / (out + in);
    case DPAT: return out * in;
    default: return total;
  }
}

// Sets `lower` and `upper`, from whatever is known of the pair.
DEVICE void bound(const Terms& terms, i32 formula, Candidate& pair) {
  u32 i = source_of(pair.key), j = target_of(pair.key);
  float lower = 1, upper = 1;
  if (formula >= 0 && !terms.weights) lower = upper = rough_sum_score(terms, formula, i, j, pair.value);
  if (formula >= 0 && terms.weights) {
    u64 near = pair.value;
    if (formula == ALG2R && position(terms.into, i, j) >= 0) near = greatest(near, nearness(weight_of(terms, j, i)));
    float distance = (float)distance_of(near), pi = terms.ends[i].out_term + terms.rough_term[j];
    lower = upper = pi / (pi + distance);
    if (terms.with_eta) {
      bool has_a = pair.forward != UNKNOWN, has_b = pair.backward != UNKNOWN;
      float forward = has_a ? rough_sum(terms, pair.forward) : 0, backward = has_b ? rough_sum(terms, pair.backward) : 0;
      lower = upper = (pi + rough_eta(forward, backward)) / (1 + distance);
      if (!has_a) forward = fminf(terms.ends[i].out_sum, terms.ends[j].in_sum);
      if (!has_b) backward = fminf(terms.ends[i].in_sum, terms.ends[j].out_sum);
      if (!has_a || !has_b) upper = (pi + rough_eta(forward, backward)) / (1 + distance);
    }
  }
  pair.lower = lower * (1 - MARGIN);
  pair.upper = upper * (1 + MARGIN);
}

// What is left of a source's limit at v. One more link, into j, may weigh that plus slope * target_term[j].
DEVICE float room_at(const Terms& terms, const Goal& goal, u32 source, u32 v, float distance, bool last) {
  float eta = last ? fminf(terms.ends[source].most_eta, terms.ends[v].ahead_eta) : terms.ends[source].most_eta;
  return goal.slope * terms.ends[source].out_term - goal.offset + goal.pull * eta - distance;
}

// Whether any path that has this room at v can end well: in one more link, if `last`.
DEVICE bool may_go_on(const Terms& terms, const Goal& goal, u32 v, float room, bool last) {
  return terms.ends[v].excess <= room + fmaxf(goal.slope - 1, 0.0f) * (last ? terms.ends[v].ahead_term : 1.0f);
}

// Masked sparse products: what the paths i -> v -> j come to, at given pairs only. The links are such pairs too.
//
// Each lane has a pair of its own, so no FP64 is repeated. The shorter of the two sorted lists is looked up in the
// longer, so a pair costs its smaller degree. A lane does that alone for a short list, and its warp for a long one.

#define LONGEST_ALONE 8

// Every `step`-th node of the shorter list, from `first` on.
template <bool NEAREST>
DEVICE u64 meet_some(const Terms& terms, u32 i, u32 j, u32 first, u32 step) {
  const u32 *out = terms.first.nodes + terms.first.start[i], *in = terms.into.nodes + terms.into.start[j];
  u32 out_count = length(terms.first, i), in_count = length(terms.into, j);
  const u32 *few = out_count <= in_count ? out : in, *many = out_count <= in_count ? in : out;
  u64 result = 0;
  for (u32 place = first; place < min(out_count, in_count); place += step) {
    u32 v = few[place];
    if (place_of(many, 0, max(out_count, in_count), v) < 0) continue;
    if (NEAREST) result = greatest(result, nearness_of(weight_of(terms, i, v) + weight_of(terms, v, j)));
    else result += terms.value[v];
  }
  return result;
}

// The sum of `value` over the shared neighbours or, for NEAREST, the nearness of the shortest two-link path.
// All lanes must call it. One that is not `live` gets 0, but helps the others.
template <bool NEAREST>
DEVICE u64 meet(const Terms& terms, u32 i, u32 j, bool live) {
  bool is_long = live && min(length(terms.first, i), length(terms.into, j)) > LONGEST_ALONE;
  u64 result = live && !is_long ? meet_some<NEAREST>(terms, i, j, 0, 1) : 0;
  for (u32 waiting = __ballot_sync(ALL_LANES, is_long); waiting; waiting &= waiting - 1) {
    u32 owner = __ffs(waiting) - 1;
    u64 key = __shfl_sync(ALL_LANES, pair_key(i, j), owner);
    u64 part = meet_some<NEAREST>(terms, source_of(key), target_of(key), lane(), 32);
    for (i32 step = 16; step > 0; step /= 2) {
      u64 other = __shfl_xor_sync(ALL_LANES, part, step);
      part = NEAREST ? greatest(part, other) : part + other;
    }
    if (lane() == owner) result = part;
  }
  return result;
}

// `scores` gets a row of `count` for each formula. `known` has the nearness of each pair by some path, or is null.
// Paths of up to `links` links (0, 1 or 2) are looked for besides.
KERNEL score_given(Terms terms, const u64* keys, const u64* known, i64 count, i32 links, double* scores) {
  FOR_WARPS(item, count) {
    bool live = item < count;
    u32 i = live ? source_of(keys[item]) : 0, j = live ? target_of(keys[item]) : 0;
    Cell cell = {};
    if (terms.weights) {
      cell.nearness = meet<true>(terms, i, j, live && links > 1);
      if (live && links > 0) cell.nearness = greatest(cell.nearness, nearness_of(weight_of(terms, i, j)));
      if (live && known) cell.nearness = greatest(cell.nearness, known[item]);
      live = cell.nearness > nearness_of(infinity());
      cell.backward = meet<false>(terms, j, i, live && terms.with_eta);
    }
    cell.forward = meet<false>(terms, i, j, live && (terms.weights ? terms.with_eta : terms.formula != DPAT));
    for (i32 row = 0; item < count && row < terms.formula_count; row++) {
      double& score = scores[row * count + item];
      if (terms.weights) score = live ? exact_score<true>(terms, terms.formulas[row], i, j, cell) : 0;
      else if (terms.formula == DPAT) score = terms.source_term[i] * terms.target_term[j];
      else score = cell.forward ? exact_score<false>(terms, terms.formulas[row], i, j, cell) : 0;
    }
  }
}

// Measured pairs through the features and the trees of `stack`: a thread for each pair, whichever source it has.
//
// All threads take the same steps and splits, so their slots, which lie in local memory, are read together.

struct Forest {
  const i32* start;
  const i32* slots;
  const float* thresholds;
  const u32* masks;
  const double* leaves;
  const double* curve;
  i32 trees;
};

// Of two rows of the sparse tables. The shorter is looked up in the longer.
DEVICE float dot_of_rows(const PairTerms& terms, i64 one, i64 other) {
  const i64* start = terms.tables.start;
  bool is_shorter = start[one + 1] - start[one] <= start[other + 1] - start[other];
  i64 shorter = is_shorter ? one : other, longer = is_shorter ? other : one, low = start[longer], high = start[longer + 1];
  float total = 0;
  for (i64 place = start[shorter]; place < start[shorter + 1]; place++) {
    low = first_at_least(terms.tables.nodes, low, high, terms.tables.nodes[place]);
    if (low < high && terms.tables.nodes[low] == terms.tables.nodes[place]) total += terms.table_values[place] * terms.table_values[low];
  }
  return total;
}

DEVICE void run_program(const PairTerms& terms, u32 i, u32 j, float* slots) {
  for (i32 step = 0; step < terms.steps; step++) {
    const i32* code = terms.program + 4 * step;
    i32 operation = code[0], a = code[1], b = code[2], total = 0;
    float& result = slots[MEASURED + step];
    if (operation == SOURCE || operation == TARGET) {
      result = terms.columns[(i64)(operation == SOURCE ? i : j) * terms.column_count + a];
    } else if (operation == DOT) {
      const i16 *left = terms.vectors + (i64)i * terms.vector_size + a, *right = terms.vectors + (i64)j * terms.vector_size + b;
      for (i32 place = 0; place < code[3]; place++) total += left[place] * right[place];
      result = (float)total;
    } else if (operation == MATCH) {
      result = dot_of_rows(terms, a * terms.nodes + i, b * terms.nodes + j);
    } else {
      float x = slots[a], y = slots[b];
      result = operation == PLUS ? x + y : operation == MINUS ? x - y : operation == TIMES ? x * y : x / y;
    }
  }
}

DEVICE void fill_slots(const PairTerms& terms, const Measured& pairs, i64 pair, float* slots) {
  const float* values = pairs.values + pair;
  for (i32 slot = 0; slot < (terms.looks_around ? REVERSE : TOTAL_IN); slot++) slots[slot] = values[slot * pairs.capacity];
  if (!terms.looks_around) return;
  u32 i = pairs.sources[pair], j = pairs.targets[pair];
  i64 link = position(terms.into, i, j);
  for (i32 value = 0; value < ROUTED - REVERSE; value++)
    slots[REVERSE + value] = link >= 0 && value < terms.reverse_size ? terms.reverse[link * terms.reverse_size + value] : 0;
  for (i32 sum = 0; sum < 2 * MOST_ROUTES; sum++) slots[ROUTED + sum] = terms.routes.numbers ? values[(REVERSE + sum) * pairs.capacity] : 0;
  run_program(terms, i, j, slots);
}

// The place in `leaves` of the one at which a tree ends.
DEVICE i32 leaf_of(const Forest& forest, i32 tree, const float* slots) {
  u32 live = ~0u;
  for (i32 split = forest.start[tree]; split < forest.start[tree + 1]; split++)
    live &= slots[forest.slots[split]] > forest.thresholds[split] ? forest.masks[split] : ~0u;
  return LEAVES * tree + __ffs(live) - 1;
}

DEVICE double log_odds_of(const Forest& forest, const float* slots) {
  double log_odds = 0;
  for (i32 tree = 0; tree < forest.trees; tree++) log_odds += forest.leaves[leaf_of(forest, tree, slots)];
  return log_odds;
}

DEVICE double probability(const Forest& forest, double log_odds) {
  double place = (fmin(log_odds, (double)HIGHEST_LOG_ODDS) - (LOWEST_LOG_ODDS)) * CURVE_STEPS;
  i64 below = (i64)fmax(place, 0.0);
  return exp_of(forest.curve[below] + (place - (double)below) * (forest.curve[below + 1] - forest.curve[below]));
}

// A pair that does not pass the floor gets 0.
KERNEL score_measured(PairTerms terms, Forest forest, Measured pairs, Floor floor, double* scores) {
  FOR_EACH(pair, (i64)*pairs.count) {
    float slots[MOST_SLOTS];
    fill_slots(terms, pairs, pair, slots);
    double score = probability(forest, log_odds_of(forest, slots));
    scores[pair] = passes(floor, score, pairs.sources[pair], pairs.targets[pair]) ? score : 0;
  }
}

// A row of the `wanted` slots for each pair.
KERNEL list_features(PairTerms terms, Measured pairs, const i32* wanted, i32 width, float* features) {
  FOR_EACH(pair, (i64)*pairs.count) {
    float slots[MOST_SLOTS];
    fill_slots(terms, pairs, pair, slots);
    for (i32 column = 0; column < width; column++) features[pair * width + column] = slots[wanted[column]];
  }
}

// For rows of features, whose columns are the forest's slots.
KERNEL add_up_trees(Forest forest, const float* features, i32 width, i64 rows, double* log_odds) {
  FOR_EACH(row, rows) {
    float slots[MOST_SLOTS];
    for (i32 column = 0; column < width; column++) slots[column] = features[row * width + column];
    log_odds[row] = log_odds_of(forest, slots);
  }
}

// The same, where each leaf has a value for each of KINDS in `credits`.
KERNEL add_up_credits(Forest forest, const float* credits, const float* features, i32 width, i64 rows, float* sums) {
  FOR_EACH(row, rows) {
    float slots[MOST_SLOTS], totals[KINDS] = {};
    for (i32 column = 0; column < width; column++) slots[column] = features[row * width + column];
    for (i32 tree = 0; tree < forest.trees; tree++) {
      const float* of_leaf = credits + KINDS * leaf_of(forest, tree, slots);
#pragma unroll
      for (i32 kind = 0; kind < KINDS; kind++) totals[kind] += of_leaf[kind];
    }
#pragma unroll
    for (i32 kind = 0; kind < KINDS; kind++) sums[row * KINDS + kind] = totals[kind];
  }
}

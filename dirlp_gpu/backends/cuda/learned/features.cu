// Pairs through the features and the trees of `stack`: a block for each source, and a thread for each pair.
//
// All threads take the same steps and splits, so their slots, which lie in local memory, are read together.

struct Forest {
  const i32* start;
  const i32* slots;
  const float* thresholds;
  const u32* masks;
  const double* leaves;
  double scale;
  i32 bends;
  i32 trees;
};

// If any `slots` are wanted, each pair gets a row of them in place of a score.
struct Wanted {
  const i32* slots;
  float* features;
  i32 count;
};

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
    } else {
      float x = slots[a], y = slots[b];
      result = operation == PLUS ? x + y : operation == MINUS ? x - y : operation == TIMES ? x * y : x / y;
    }
  }
}

DEVICE double probability(const Forest& forest, const float* slots) {
  double log_odds = 0;
  for (i32 tree = 0; tree < forest.trees; tree++) {
    u32 live = ~0u;
    for (i32 split = forest.start[tree]; split < forest.start[tree + 1]; split++)
      live &= slots[forest.slots[split]] > forest.thresholds[split] ? forest.masks[split] : ~0u;
    log_odds += forest.leaves[LEAVES * tree + __ffs(live) - 1];
  }
  double chance = forest.scale * exp(fmin(log_odds, 20.0)), divisor = chance;
  for (i32 bend = 0; bend < forest.bends; bend++) divisor *= divisor;
  divisor += 1;
  for (i32 bend = 0; bend < forest.bends; bend++) divisor = sqrt(divisor);
  return fmin(chance / divisor, 1.0);
}

// The source at place s has the pairs from start[s] up to start[s + 1].
KERNEL score_pairs(PairTerms terms, Forest forest, Walkers walkers, const i64* start, Scored scored, Wanted wanted) {
  Table table = walk(terms, walkers);
  i64 first = start[walkers.at + blockIdx.x];
  BLOCK_EACH(item, start[walkers.at + blockIdx.x + 1] - first) {
    i64 pair = first + item;
    u32 i = source_of(scored.pairs[pair].key), j = target_of(scored.pairs[pair].key);
    float slots[MOST_SLOTS];
    measure(terms, table, i, j, slots);
    run_program(terms, i, j, slots);
    for (i32 column = 0; column < wanted.count; column++) wanted.features[pair * wanted.count + column] = slots[wanted.slots[column]];
    if (!wanted.count) scored.scores[pair] = probability(forest, slots);
  }
  forget(table);
}

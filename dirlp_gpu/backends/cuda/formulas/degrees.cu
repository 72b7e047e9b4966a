// Candidates under dpat: a block for each source.
//
// A source prefers targets by falling in-degree, the order of `ranked`. Its best `quota` are among the first
// of those, once there is room for what is struck out: its links, its excluded pairs and itself.

KERNEL degree_rows(Terms terms, Goal goal, const u32* sources, const u32* ranked, i64 ranked_count, Found found) {
  u32 i = sources[blockIdx.x];
  i64 count = least(ranked_count, goal.quota + length(terms.first, i) + excluded_from(goal, i) + 1);
  BLOCK_WARPS(place, count) {
    Candidate pair = {pair_key(i, place < count ? ranked[place] : i), 0, UNKNOWN, UNKNOWN, 0, 0, 0, 0};
    bound(terms, DPAT, pair);
    bool high_enough = place < count && pair.upper > 0 && pair.upper >= goal.low;
    if (!__ballot_sync(ALL_LANES, high_enough)) break;
    emit(found, high_enough && is_candidate(terms, goal, i, target_of(pair.key)), blockIdx.x, pair);
  }
}

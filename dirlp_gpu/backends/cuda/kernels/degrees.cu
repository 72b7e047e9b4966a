// Candidates under dpat: a block for each source.
//
// A source prefers targets by falling in-degree, the order of `ranked`. Its best `quota` are among the first
// of those, once there is room for what is struck out: its links, its excluded pairs and itself.

KERNEL degree_rows(Terms terms, Floor floor, const u32* sources, const u32* ranked, i64 ranked_count, i64 quota,
                   Found found) {
  u32 i = sources[blockIdx.x];
  i64 excluded = first_at_least(floor.excluded, 0, floor.excluded_count, pair_key(i + 1, 0)) -
                 first_at_least(floor.excluded, 0, floor.excluded_count, pair_key(i, 0));
  i64 count = least(ranked_count, quota + length(terms.first, i) + excluded + 1);
  for (i64 place = threadIdx.x; place < whole_warps(count); place += blockDim.x) {
    u32 j = place < count ? ranked[place] : i;
    bool high_enough = place < count && sum_score(terms, DPAT, i, j, 0) >= floor.score;
    if (!__ballot_sync(ALL_LANES, high_enough)) break;
    emit(found, j != i && is_candidate(terms, floor, i, j, 0), pair_key(i, j), 0);
  }
}

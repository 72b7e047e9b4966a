// Counting one formula's scores below, at and between thresholds.
//
// Scores tie in masses, so the lanes that hit the same count as the first one share its atomic.

KERNEL tally(Scored scored, i32 row, const double* thresholds, i64 threshold_count, u64* counts) {
  FOR_WARPS(pair, scored.count) {
    double score = pair < scored.count ? scored.scores[row * scored.count + pair] : 0.0;
    i64 step = first_at_least(thresholds, 0, threshold_count, score);
    i64 place = score > 0 ? 2 * step + (step < threshold_count && thresholds[step] == score) : -1;
    bool as_first = place == (i64)__shfl_sync(ALL_LANES, (u64)place, 0);
    u32 peers = __ballot_sync(ALL_LANES, as_first);
    if (place >= 0 && (lane() == 0 || !as_first)) atomicAdd(counts + place, as_first ? (u64)__popc(peers) : 1ULL);
  }
}

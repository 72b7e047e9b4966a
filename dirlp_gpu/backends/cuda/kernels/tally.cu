// Counting one formula's scores below, at and between thresholds.
//
// Scores tie in masses, so the lanes of a warp that hit the same count share one atomic.

KERNEL tally(Scored scored, i32 row, const double* thresholds, i64 threshold_count, u64* counts) {
  FOR_WARPS(pair, scored.count) {
    double score = pair < scored.count ? scored.scores[row * scored.count + pair] : 0.0;
    i64 step = first_at_least(thresholds, 0, threshold_count, score);
    i64 place = score > 0 ? 2 * step + (step < threshold_count && thresholds[step] == score) : -1;
    u32 peers = __match_any_sync(ALL_LANES, (u64)place);
    if (place >= 0 && (threadIdx.x & 31) == __ffs(peers) - 1) atomicAdd(counts + place, (u64)__popc(peers));
  }
}

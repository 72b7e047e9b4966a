// Prefix sums in place. Each warp has a share of the values: first their totals, then each adds up those before it.

KERNEL scan_totals(const i64* values, i64 count, i64 share, i64* totals) {
  i64 warp = thread_index() / 32, total = 0;
  for (i64 place = warp * share + lane(); place < least((warp + 1) * share, count); place += 32) total += values[place];
  total = (i64)warp_sum((u64)total);
  if (lane() == 0) totals[warp] = total;
}

KERNEL scan_shares(i64* values, i64 count, i64 share, const i64* totals) {
  i64 warp = thread_index() / 32, stop = least((warp + 1) * share, count);
  u64 before = 0;
  for (i64 other = lane(); other < warp; other += 32) before += (u64)totals[other];
  before = warp_sum(before);
  for (i64 first = warp * share; first < stop; first += 32) {
    i64 place = first + lane();
    u64 sum = place < stop ? (u64)values[place] : 0;
    for (u32 step = 1; step < 32; step *= 2) {
      u64 earlier = __shfl_sync(ALL_LANES, sum, (lane() - step) & 31);
      if (lane() >= step) sum += earlier;
    }
    if (place < stop) values[place] = (i64)(before + sum);
    before += __shfl_sync(ALL_LANES, sum, 31);
  }
}

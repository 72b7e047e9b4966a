// Selection on the device. Only the winners are copied to the host.
//
// Candidates arrive in any order, and are put together by source. A radix select on their FP32 bounds leaves few
// more than each source's quota, and only those are scored and sorted. The sort is by score and by target, which
// no two share, so its result does not depend on that order.

// Source s has the `kept[s]` places from start[s] on; without `kept`, all up to the next source's.
struct Segments {
  const i64* start;
  i64* kept;
  i64 sorted_above;  // a longer segment is sorted already, by long_rows.cu
};

// `start` is the prefix sum of `Found.owned`.
KERNEL regroup(const Candidate* pairs, i64 count, const i64* start, Candidate* grouped) {
  FOR_EACH(item, count) grouped[start[pairs[item].owner] + pairs[item].rank] = pairs[item];
}

// A block for each source: it moves those that may win to the front of its segment in `pairs`, and strikes out the rest.
KERNEL narrow(Goal goal, const Candidate* grouped, Segments segments, Candidate* pairs) {
  i64 first = segments.start[blockIdx.x], count = segments.start[blockIdx.x + 1] - first;
  if (count == 0) return;
  auto key_at = [&](i64 item) { return __float_as_uint(grouped[first + item].lower); };
  float floor = __uint_as_float(kth_largest(key_at, count, goal.quota));
  BLOCK_EACH(item, count) pairs[first + item].upper = 0;
  __syncthreads();
  BLOCK_WARPS(item, count) {
    bool wanted = item < count && grouped[first + item].upper >= floor;
    i64 place = reserve((u64*)segments.kept + blockIdx.x, __ballot_sync(ALL_LANES, wanted));
    if (wanted) pairs[first + place] = grouped[first + item];
  }
}

// Ties fall by the graph's own numbers, so scored pairs go back to those before they are sorted.
KERNEL renumber(Numbering numbering, Scored scored) {
  FOR_EACH(item, scored.count) {
    u64& key = scored.pairs[item].key;
    key = pair_key(outer_number(numbering, source_of(key)), outer_number(numbering, target_of(key)));
  }
}

// The bits of a score that is not negative rise with it.
DEVICE u32 high_half(double score) { return (u32)((u64)__double_as_longlong(score) >> 32); }

// One block: the high half of a score that the best `top` of the batch reach. Scores that are not in use are 0.
KERNEL find_top(Goal goal, Scored scored, i64 top, u32* bar) {
  auto key_at = [&](i64 item) {
    return passes(goal, scored.scores[item], scored.pairs[item].key) ? high_half(scored.scores[item]) : 0;
  };
  u32 found = kth_largest(key_at, scored.count, top);
  if (threadIdx.x == 0) *bar = found;
}

// Best first, ties by target. This is a bitonic network whose exchanges all go one way, so `count` may be any number.
DEVICE void sort_by_score(double* scores, Candidate* pairs, i64 count) {
  for (i64 run = 2; run < 2 * count; run *= 2) {
    for (i64 gap = run - 1; gap > 0; gap = gap == run - 1 ? run / 4 : gap / 2) {
      __syncthreads();
      BLOCK_EACH(a, count) {
        i64 b = a ^ gap;
        if (b <= a || b >= count) continue;
        double score = scores[a];
        u64 key = pairs[a].key;
        if (score > scores[b] || (score == scores[b] && key < pairs[b].key)) continue;
        scores[a] = scores[b], pairs[a].key = pairs[b].key;
        scores[b] = score, pairs[b].key = key;
      }
    }
  }
  __syncthreads();
}

// A block for each source: it sorts the segment, and writes the number of winners to wins[source + 1].
KERNEL sort_rows(Goal goal, Scored scored, Segments segments, const u32* bar, i64* wins) {
  i64 count = segments.kept ? segments.kept[blockIdx.x] : segments.start[blockIdx.x + 1] - segments.start[blockIdx.x];
  double* scores = scored.scores + segments.start[blockIdx.x];
  Candidate* pairs = scored.pairs + segments.start[blockIdx.x];
  if (count == 0) return;
  if (count <= segments.sorted_above) sort_by_score(scores, pairs, count);
  count = least(count, goal.quota);
  auto wins_at = [&](i64 item) {
    return item < count && passes(goal, scores[item], pairs[item].key) && high_half(scores[item]) >= *bar;
  };
  BLOCK_EACH(item, count) if (wins_at(item) && !wins_at(item + 1)) wins[blockIdx.x + 1] = item + 1;
}

// `places` is the prefix sum of the wins. The keys of all `count` winners come first, and then their scores.
KERNEL gather_winners(Scored scored, const i64* start, const i64* places, i64 sources, i64 count, u64* winners) {
  FOR_EACH(place, count) {
    i64 owner = segment_of(places, 0, sources, place), item = start[owner] + place - places[owner];
    winners[place] = scored.pairs[item].key;
    winners[count + place] = (u64)__double_as_longlong(scored.scores[item]);
  }
}

// Sorting a source's pairs where they are too many for one block, as at a hub: a merge sort by the whole grid.
//
// A block has one tile: places within the segment of its source. The host makes tiles for as many pairs as a source may
// have, so some lie beyond the segment's end.

class Run {
 public:
  double* scores;  // of the whole segment
  Candidate* pairs;
  i64 count, first, stop;
};

DEVICE Run run_of(const Scored& scored, const i64* start, const Tiles& tiles) {
  i64 tile = tiles.at + blockIdx.x, begin = start[tiles.rows[tile]], count = start[tiles.rows[tile] + 1] - begin;
  return Run{scored.scores + begin, scored.pairs + begin, count, least(tiles.first[tile], count), least(tiles.stop[tile], count)};
}

KERNEL sort_tiles(Scored scored, const i64* start, Tiles tiles) {
  Run run = run_of(scored, start, tiles);
  sort_by_score(run.scores + run.first, run.pairs + run.first, run.stop - run.first);
}

// Sorted stretches of `size` are merged in twos. A pair's new place is its own, plus the number that beat it in the other
// stretch. It waits there in two fields that are no longer needed.
KERNEL merge_tiles(Scored scored, const i64* start, Tiles tiles, i64 size) {
  Run run = run_of(scored, start, tiles);
  BLOCK_EACH(item, run.stop - run.first) {
    i64 place = run.first + item, own = place / size, other = least((own ^ 1) * size, run.count);
    i64 low = other, high = least(other + size, run.count);
    double score = run.scores[place];
    u64 key = run.pairs[place].key;
    while (low < high) {
      i64 middle = (low + high) >> 1;
      if (run.scores[middle] > score || (run.scores[middle] == score && run.pairs[middle].key < key)) low = middle + 1;
      else high = middle;
    }
    Candidate& merged = run.pairs[place - own % 2 * size + low - other];
    merged.forward = (u64)__double_as_longlong(score);
    merged.backward = key;
  }
}

KERNEL take_merged(Scored scored, const i64* start, Tiles tiles) {
  Run run = run_of(scored, start, tiles);
  BLOCK_EACH(item, run.stop - run.first) {
    Candidate& pair = run.pairs[run.first + item];
    run.scores[run.first + item] = __longlong_as_double((i64)pair.forward);
    pair.key = pair.backward;
  }
}

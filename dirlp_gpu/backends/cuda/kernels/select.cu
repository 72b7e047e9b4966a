// Selection on the device: filter by the floor, sort, and cut. Only the winners are copied to the host.
//
// Candidates arrive in any order. The sort is by score and by pair, which no two share, so its result does not.

// The values of `kept` are the scores' bits.
KERNEL keep(Scored scored, Floor floor, Found kept) {
  FOR_WARPS(pair, scored.count) {
    double score = pair < scored.count ? scored.scores[pair] : 0.0;
    u64 key = pair < scored.count ? scored.keys[pair] : 0;
    emit(kept, passes(floor, score, key), key, (u64)__double_as_longlong(score));
  }
}

// A 128-bit key for each pair, the low halves first: (falling score, source, target), or with the source leading.
KERNEL sort_keys(Found kept, i64 count, i32 by_source, u64* halves) {
  FOR_EACH(pair, count) {
    u64 key = kept.keys[pair], falling = ~kept.values[pair];
    halves[pair] = by_source ? pair_key(target_of(falling), target_of(key)) : key;
    halves[count + pair] = by_source ? pair_key(source_of(key), source_of(falling)) : falling;
  }
}

// Sets wins[place + 1] for the first `top` in order or, without `top`, for each source's first `quota`.
KERNEL mark_winners(Found kept, const i64* order, i64 count, Lists links, i64 top, i64 quota, i64 per_link, i64* wins) {
  FOR_EACH(place, count) {
    u32 source = source_of(kept.keys[order[place]]);
    i64 earlier = place - quota - per_link * length(links, source);
    wins[place + 1] = top ? place < top : earlier < 0 || source_of(kept.keys[order[earlier]]) != source;
  }
}

// `places` is the prefix sum of the wins.
KERNEL gather_winners(Found kept, const i64* order, const i64* places, i64 count, u64* keys, double* scores) {
  FOR_EACH(place, count) {
    if (places[place + 1] == places[place]) continue;
    keys[places[place]] = kept.keys[order[place]];
    scores[places[place]] = __longlong_as_double((i64)kept.values[order[place]]);
  }
}

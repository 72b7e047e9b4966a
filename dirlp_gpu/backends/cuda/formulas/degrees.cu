// Candidates under dpat and trending: a warp for each source.
//
// A source prefers targets by falling term and then by number, the order of `ranked`. So its search stops at the
// floor or the quota, and has then seen all that could be wanted.

KERNEL list_degrees(Terms terms, Goal goal, const u32* sources, i64 count, const u32* ranked, i64 ranked_count, Listing listing) {
  FOR_EACH(thread, 32 * count) {
    u32 i = sources[thread / 32];
    for (i64 place = lane(), listed = 0; place < whole_warps(ranked_count) && listed < goal.quota; place += 32) {
      u32 j = place < ranked_count ? ranked[place] : i;
      double score = place < ranked_count ? terms.source_term[i] * terms.target_term[j] : 0;
      bool wanted = passes(goal.floor, score, i, j);
      if (!__ballot_sync(ALL_LANES, wanted)) break;
      wanted = wanted && is_candidate(terms.first, goal, i, j);
      u32 before = lanes_below(__ballot_sync(ALL_LANES, wanted));
      listed += append(listing, wanted && listed + before < goal.quota, i, j, score);
    }
  }
}

// Link weights, and what the bounds need to know of each node. `look_ahead` runs after the other two.
//
// a and b are A * diag(log g) * A and its transpose, masked by the links: see given_pairs.cu. Work is dealt by
// link, not by node, so a hub's links spread over the whole grid.

DEVICE i64 degree(const Terms& terms, u32 node) { return length(terms.first, node) + length(terms.into, node); }
DEVICE double width(const Terms& terms, u32 node) { return terms.source_term[node] + terms.target_term[node]; }

// With a negative `widest`, links between two hubs get their rough weight. Otherwise only those are weighed again,
// if either end is no wider than that: terms.py says why the others cannot matter.
KERNEL weigh_links(Terms terms, i64 nodes, i64 links, i64 hub_degree, double widest) {
  FOR_WARPS(link, links) {
    bool live = link < links;
    u32 i = live ? (u32)segment_of(terms.first.start, 0, nodes, link) : 0, j = live ? terms.first.nodes[link] : 0;
    bool costly = live && least(degree(terms, i), degree(terms, j)) > hub_degree;
    if (widest >= 0) live = costly && fmin(width(terms, i), width(terms, j)) <= widest;
    double stretch = 1;
    if (terms.with_eta) {
      bool exact = live && (widest >= 0 || !costly);  // otherwise a = b = 1, and the stretch is 2
      double a = product_of(meet<false>(terms, i, j, exact), terms.unit);
      stretch = 2 / (1 + eta_of(a, product_of(meet<false>(terms, j, i, exact), terms.unit)));
    }
    if (live) terms.weights[link] = (terms.source_term[i] + terms.target_term[j]) * stretch;
  }
}

DEVICE float sum_over(const Terms& terms, const Lists& lists, u32 node) {
  u64 sum = 0;
  for (i64 place = lists.start[node] + lane(); place < lists.start[node + 1]; place += 32)
    sum += terms.value[lists.nodes[place]];
  return rough_sum(terms, warp_sum(sum));
}

// A warp for each node.
KERNEL describe_ends(Terms terms, i64 nodes) {
  FOR_EACH(thread, nodes * 32) {
    u32 node = (u32)(thread / 32);
    float out = terms.with_eta ? sum_over(terms, terms.first, node) : 0;
    float in = terms.with_eta ? sum_over(terms, terms.into, node) : 0;
    if (lane() == 0) terms.ends[node] = End{(float)terms.source_term[node], out, in, rough_eta(out, in), 0, 0, 0};
  }
}

// The bits of a float that is not negative rise with its value.
DEVICE float warp_largest(float value) { return __uint_as_float((u32)warp_max(__float_as_uint(value))); }
DEVICE float warp_smallest(float value) { return __uint_as_float(~(u32)warp_max(~__float_as_uint(value))); }

// A warp for each node.
KERNEL look_ahead(Terms terms, i64 nodes) {
  FOR_EACH(thread, nodes * 32) {
    u32 v = (u32)(thread / 32);
    float excess = 3e38f, term = 0, eta = 0;
    for (i64 link = terms.first.start[v] + lane(); link < terms.first.start[v + 1]; link += 32) {
      u32 j = terms.first.nodes[link];
      excess = fminf(excess, (float)terms.weights[link] - terms.rough_term[j]);
      term = fmaxf(term, terms.rough_term[j]);
      eta = fmaxf(eta, terms.ends[j].most_eta);
    }
    excess = warp_smallest(excess);
    term = warp_largest(term);
    eta = warp_largest(eta);
    if (lane()) continue;
    terms.ends[v].excess = excess;
    terms.ends[v].ahead_term = term;
    terms.ends[v].ahead_eta = eta;
  }
}

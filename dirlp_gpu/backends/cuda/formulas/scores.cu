// The terms, and the formulas in FP64. Their numbers (ALG1, ...) come from the host as macros.

// What the bounds need to know of a node.
struct End {
  float out_term;
  float out_sum;  // of log g over all its out-neighbours, which no sum over shared neighbours exceeds
  float in_sum;
  float most_eta;
  float excess;      // the least weight(v -> j) - target_term[j] over its links
  float ahead_term;  // the largest target_term[j] over those
  float ahead_eta;   // the largest most_eta
};

// Paths are i -> v -> j with v in first[i] and j in second[v]; `into` is the transpose of `second`.
// Without `weights` the paths' values are summed. With them the shortest counts, and `value` is log g.
struct Terms {
  Lists first;
  Lists second;
  Lists into;
  const i64* value;
  const double* source_term;
  const double* target_term;
  const float* rough_term;  // target_term in FP32
  double* weights;
  End* ends;
  double unit;
  float rough_unit;
  i32 with_eta;
};

// A pair, with its sum or its nearness; the sums of log g for a and b, unless UNKNOWN; and bounds on its score.
struct Candidate {
  u64 key;
  u64 value;
  u64 forward;
  u64 backward;
  float lower;
  float upper;
  u32 owner;  // its source's place in the batch
  u32 rank;   // its own place among that source's candidates
};

#define UNKNOWN (~0ULL)

DEVICE double product_of(u64 log_sum, double unit) { return log_sum ? exp(-(double)(i64)log_sum * unit) : 1.0; }
DEVICE double eta_of(double a, double b) { return 1 - (a * b + (a + b)) * (1.0 / 3); }

DEVICE double path_score(i32 formula, double pi, double eta, double distance) {
  return formula == ALG1 ? 1 / (1 + distance / pi) : (pi + eta) / (1 + distance);
}

DEVICE double sum_score(const Terms& terms, i32 formula, u32 i, u32 j, u64 sum) {
  double total = (double)(i64)sum * terms.unit, out = (double)length(terms.first, i), in = terms.target_term[j];
  if (formula == DPAT) return out * in;
  if (sum == 0) return 0;
  switch (formula) {
    case DHDI: return total / fmax(out, in);
    case DHPI: return total / fmin(out, in);
    case DJID: return total / (out + in - total);
    case DLHN: return total / (out * in);
    case DSAI: return total / sqrt(out * in);
    case DSOI: return total / (out + in);
    default: return total;
  }
}

DEVICE double weight_of(const Terms& terms, u32 source, u32 target) {
  i64 link = position(terms.first, source, target);
  return link < 0 ? infinity() : terms.weights[link];
}

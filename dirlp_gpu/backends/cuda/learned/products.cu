// One `Step` of backends/learned.py. A thread has one column of one node, so neighbouring lanes read one row together.

KERNEL add_up_rows(Lists lists, const float* scale, float keep, const float* values, i64 width, i64 cells, float* result) {
  FOR_EACH(cell, cells) {
    i64 node = cell / width, column = cell - node * width;
    float sum = 0;
    for (i64 place = lists.start[node]; place < lists.start[node + 1]; place++) sum += values[lists.nodes[place] * width + column];
    result[cell] = scale[node] * sum + keep * values[cell];
  }
}

// Clocks the design that Yosys wrote as C++, and records each change of its pins.
#include "top.h"

struct Change {
    int64_t time, levels;
};

extern "C" {

void *create(int64_t resting_levels) {
    auto *top = new cxxrtl_design::p_top;
    top->p_outside.set<uint64_t>(resting_levels);
    return top;
}

void destroy(cxxrtl_design::p_top *top) { delete top; }

// The contract is Engine.run's. `changes` has room for two a cycle; the count is returned.
int64_t run(cxxrtl_design::p_top *top, int64_t *cycle, int64_t until, const Change *inputs,
            int64_t input_count, int64_t stop_on, Change *changes) {
    const Change *inputs_end = inputs + input_count;
    int64_t count = 0, levels = top->p_second.get<uint64_t>();
    for (; *cycle < until; ++*cycle) {
        for (; inputs != inputs_end && inputs->time <= *cycle; ++inputs)
            top->p_outside.set<uint64_t>(inputs->levels);

        // Nothing happens on the falling edge, so only the rising one is simulated.
        top->prev_p_clk.set(false);
        top->p_clk.set(true);
        top->eval();
        top->commit();
        // The outputs are logic behind the registers, and must settle before they are read.
        top->step();

        const uint64_t halves[] = {top->p_first.get<uint64_t>(), top->p_second.get<uint64_t>()};
        for (int half = 0; half < 2; ++half) {
            if (int64_t changed = halves[half] ^ levels) {
                levels ^= changed;
                changes[count++] = {2 * *cycle + half, levels};
                if (changed & stop_on)
                    until = 0;
            }
        }
    }
    return count;
}
}

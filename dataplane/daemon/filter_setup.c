#include "dataplane/daemon/filter_setup.h"

#include <stdlib.h>

#include <rte_malloc.h>

#include "dataplane/base/util.h"
#include "dataplane/packet/filter.h"

/* Where rte_bpf_convert keeps classic BPF's index register, and a constant that it cannot inline.
 */
enum { INDEX_REGISTER = EBPF_REG_7, CONSTANT_REGISTER = EBPF_REG_8 };
enum { TEST_CONSTANT = BPF_JMP | BPF_JSET | BPF_K, TEST_REGISTER = BPF_JMP | BPF_JSET | BPF_X };

static bool is_indexed_load(uint16_t code)
{
    return BPF_CLASS(code) == BPF_LD && BPF_MODE(code) == BPF_IND;
}

static bool loads_header_length(uint16_t code)
{
    return code == (BPF_LDX | BPF_MSH | BPF_B);
}

/*
 * DPDK's native code differs from libpcap at the edges: it reads outside the packet at offsets
 * near 2^31 and 2^32, and takes shift counts modulo 32. So it gets only filters that cannot reach
 * them, whose offsets are small constants, alone or added to an IPv4 header's length.
 */
static bool stays_within_bounds(const struct bpf_program *program)
{
    bool indexes = false, computes_index = false;
    for (uint32_t i = 0; i < program->bf_len; i++) {
        const uint16_t code = program->bf_insns[i].code;
        const bool has_offset = is_indexed_load(code) || loads_header_length(code) ||
                                (BPF_CLASS(code) == BPF_LD && BPF_MODE(code) == BPF_ABS) ||
                                code == (BPF_JMP | BPF_JA);
        if ((has_offset && program->bf_insns[i].k > UINT16_MAX) ||
            code == (BPF_ALU | BPF_LSH | BPF_X) || code == (BPF_ALU | BPF_RSH | BPF_X))
            return false;
        indexes |= is_indexed_load(code);
        computes_index |= code == (BPF_MISC | BPF_TAX) ||
                          (BPF_CLASS(code) == BPF_LDX && !loads_header_length(code));
    }
    return !(indexes && computes_index);
}

/*
 * Works round two faults of DPDK's, in ways that do no harm once they are mended.
 *
 * Its x86 compiler garbles a bit test against a constant below 128. The converter puts a constant
 * in a register if its top bit is set, so set that bit before, and clear it after.
 *
 * The converter also gives byte and word loads the wrong index register.
 */
static struct rte_bpf_prm *convert(const struct bpf_program *program)
{
    struct bpf_insn *marked AUTO_FREE = must_allocate(program->bf_len, sizeof(*marked));
    for (uint32_t i = 0; i < program->bf_len; i++) {
        marked[i] = program->bf_insns[i];
        if (marked[i].code == TEST_CONSTANT)
            marked[i].k |= 1U << 31;
    }
    struct rte_bpf_prm *converted = rte_bpf_convert(&(struct bpf_program){program->bf_len, marked});
    if (!converted)
        return NULL;

    struct ebpf_insn *steps = (struct ebpf_insn *)converted->ins;
    const struct bpf_insn *original = program->bf_insns;
    for (uint32_t i = 0; i < converted->nb_ins; i++) {
        if (is_indexed_load(steps[i].code))
            steps[i].src_reg = INDEX_REGISTER;
        if (steps[i].code == TEST_REGISTER && steps[i].src_reg == CONSTANT_REGISTER) {
            while (original->code != TEST_CONSTANT)
                original++;
            steps[i - 1].imm = (int32_t)original++->k;
        }
    }
    return converted;
}

bool live_filter_init(struct live_filter *filter, const char *expression, struct error *error)
{
    *filter = (struct live_filter){.classic = must_allocate(1, sizeof(*filter->classic))};
    if (!filter_compile(expression, filter->classic, error))
        return false;
    struct rte_bpf_prm *converted =
        stays_within_bounds(filter->classic) ? convert(filter->classic) : NULL;
    if (converted)
        filter->loaded = rte_bpf_load(converted);
    rte_free(converted);
    struct rte_bpf_jit jit;
    if (filter->loaded && rte_bpf_get_jit(filter->loaded, &jit) == 0)
        filter->native = jit.func;
    return true;
}

void live_filter_free(struct live_filter *filter)
{
    rte_bpf_destroy(filter->loaded);
    if (filter->classic)
        pcap_freecode(filter->classic);
    free(filter->classic);
    *filter = (struct live_filter){0};
}

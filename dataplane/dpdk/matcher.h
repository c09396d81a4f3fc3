/* One `match` filter for live packets. It always gives the answer that libpcap would. */
#pragma once

#include <rte_bpf.h>
#include <rte_mbuf.h>

#include "dataplane/base/error.h"

struct bpf_program;

struct matcher {
    uint64_t (*native)(void *mbuf); /* NULL where libpcap's interpreter must run the filter */
    struct rte_bpf *loaded;
    struct bpf_program *classic;
};

bool matcher_init(struct matcher *matcher, const char *expression, struct error *error);

/* Accepts all zeros too. */
void matcher_free(struct matcher *matcher);

bool matcher_interpret(const struct matcher *matcher, const struct rte_mbuf *mbuf);

/* The mbuf has one segment. */
static inline bool matcher_accepts(const struct matcher *matcher, struct rte_mbuf *mbuf)
{
    return matcher->native ? matcher->native(mbuf) != 0 : matcher_interpret(matcher, mbuf);
}

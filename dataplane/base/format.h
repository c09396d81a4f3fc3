/* Numbers as people read them. */
#pragma once

enum format {
    FORMAT_TEXT,
    FORMAT_COUNT,       /* 1234567 */
    FORMAT_NUMBER,      /* 0.383 */
    FORMAT_PROBABILITY, /* 0.452, 3.60e-08 */
    FORMAT_PERCENT,     /* 45.2% */
    FORMAT_SECONDS,     /* 1.25 ms */
    FORMAT_BIT_RATE,    /* 100 Mbit/s */
    FORMAT_PACKET_RATE, /* 10.5 kpps */
    FORMAT_SHORT_COUNT, /* 1.235M */
};

struct formatted {
    char text[32];
};

struct formatted format_number(enum format format, double value);

/* For the programs that print their own manual pages. */
#pragma once

#include <stdio.h>

/* Up to the end of the line, so that roff takes none of it for a request or an escape. */
void roff_words(FILE *out, const char *text);

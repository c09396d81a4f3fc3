/* Lines on standard error. */
#pragma once

void forwarder_log(const char *format, ...) __attribute__((format(printf, 1, 2)));
void forwarder_warn(void *unused, const char *text);

/* A killed process leaves its UNIX sockets' files behind, and they block the next one. */
#pragma once

enum socket_file { SOCKET_FILE_FREE, SOCKET_FILE_IN_USE, SOCKET_FILE_FOREIGN, SOCKET_FILE_OTHER };

/* Removes the file only if it is a socket that no process has. A live owner notices nothing. */
enum socket_file socket_file_reclaim(const char *path);

/* A libmodbus server for the tests:  modbus_server tcp PORT|rtu DEVICE [REGISTER=VALUE]...
 *
 * Holding register n holds n and input register n holds 10000 + n, unless the arguments set a
 * holding register. Every third coil and every second discrete input is on. Reads that touch
 * 500 to 509 are refused, and those that touch 600 get no reply, nor do any for unit 9.
 * It prints its port, and then a line for each request: unit, function, address, count. */
#include <arpa/inet.h>
#include <errno.h>
#include <modbus/modbus.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SIZE = 3000 };

static int answer(modbus_t *link, modbus_mapping_t *tables) {
  uint8_t request[MODBUS_MAX_ADU_LENGTH];
  int length = modbus_receive(link, request);
  if (length <= 0) return length;
  const uint8_t *pdu = request + modbus_get_header_length(link);
  int unit = pdu[-1], first = pdu[1] << 8 | pdu[2], count = pdu[3] << 8 | pdu[4];
  int last = first + count - 1;
  printf("%d %d %d %d\n", unit, pdu[0], first, count);
  if (unit == 9 || (first <= 600 && last >= 600)) return 0;
  if (first <= 509 && last >= 500)
    return modbus_reply_exception(link, request, MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS);
  return modbus_reply(link, request, length, tables);
}

static int serve_tcp(int port, modbus_mapping_t *tables) {
  modbus_t *link = modbus_new_tcp("127.0.0.1", port);
  int listener = modbus_tcp_listen(link, 8);
  struct sockaddr_in own;
  socklen_t size = sizeof own;
  if (listener < 0 || getsockname(listener, (struct sockaddr *)&own, &size)) return 1;
  printf("%d\n", ntohs(own.sin_port));
  fd_set open;
  FD_ZERO(&open);
  FD_SET(listener, &open);
  for (;;) {
    fd_set ready = open;
    if (select(FD_SETSIZE, &ready, NULL, NULL, NULL) < 0) return 1;
    for (int peer = 0; peer < FD_SETSIZE; peer++) {
      if (!FD_ISSET(peer, &ready)) continue;
      if (peer == listener) {
        int client = accept(listener, NULL, NULL);
        if (client >= 0) FD_SET(client, &open);
      } else if (modbus_set_socket(link, peer), answer(link, tables) < 0) {
        close(peer);
        FD_CLR(peer, &open);
      }
    }
  }
}

static int serve_rtu(const char *device, modbus_mapping_t *tables) {
  modbus_t *link = modbus_new_rtu(device, 115200, 'N', 8, 1);
  modbus_set_slave(link, 1);
  if (modbus_connect(link)) return 1;
  puts("0");
  while (answer(link, tables) >= 0 || errno == ETIMEDOUT || errno > MODBUS_ENOBASE) continue;
  return 1;
}

int main(int argc, char **argv) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  signal(SIGPIPE, SIG_IGN);
  alarm(900); /* in case the tests are killed */
  modbus_mapping_t *tables = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
  for (int n = 0; n < SIZE; n++) {
    tables->tab_bits[n] = n % 3 == 0;
    tables->tab_input_bits[n] = n % 2 == 0;
    tables->tab_registers[n] = n;
    tables->tab_input_registers[n] = 10000 + n;
  }
  for (int i = 3, n, value; i < argc; i++)
    if (sscanf(argv[i], "%d=%d", &n, &value) == 2) tables->tab_registers[n] = value;
  return strcmp(argv[1], "tcp") ? serve_rtu(argv[2], tables) : serve_tcp(atoi(argv[2]), tables);
}

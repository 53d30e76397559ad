/*
 * An Arduino Uno in simavr, for the interop tests: uno_board FIRMWARE.elf
 *
 * Descriptor 3 is its serial port. Standard input takes "adc MILLIVOLTS" for A0,
 * "adc1 MILLIVOLTS", "pulses N", "outcome INDEX" and "wait MS". Standard output has
 * "done" after each, "overrun" for each byte that the receiver loses, and
 * "pin NAME LEVEL MS" whenever D3, D11 or D4 changes. The level is the duty's code,
 * or 0 or 1 for D4, and is -1 while the pin floats.
 */

#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { PORT = 3, CYCLES_PER_MS = 16000, COM2B1 = 5, COM2A1 = 7 };
enum { DDRB = 0x24, DDRD = 0x2a, PORTD = 0x2b, TCCR2A = 0xb0, OCR2A = 0xb3, OCR2B = 0xb4 };

static avr_t *avr;

static void transmit(avr_irq_t *irq, uint32_t value, void *unused)
{
	(void)irq, (void)unused;
	char byte = value;
	(void)!write(PORT, &byte, 1);
}

/*
 * The chip's receiver holds two bytes and a shift register, whose byte is lost if
 * another starts while all three are full. simavr's holds 64, so this replaces it.
 */
enum { UDR0 = 0xc6, RX_VECTOR = 18, CYCLES_PER_BYTE = 320, RX_DEPTH = 3 };

static struct {
	unsigned char line[16]; /* fewer bytes than the line carries in a millisecond */
	ssize_t sent, length;
	avr_cycle_count_t byte_end;
	uint8_t held[RX_DEPTH];
	int count;
	avr_int_vector_t *vector;
} rx;

static uint8_t read_udr(avr_t *chip, avr_io_addr_t address, void *unused)
{
	(void)address, (void)unused;
	uint8_t byte = rx.held[0];
	memmove(rx.held, rx.held + 1, RX_DEPTH - 1);
	if (rx.count > 0 && --rx.count > 0)
		avr_raise_interrupt(chip, rx.vector);
	return byte;
}

static void receive(void)
{
	if (rx.sent >= rx.length || avr->cycle < rx.byte_end)
		return;
	rx.byte_end += CYCLES_PER_BYTE;
	rx.held[rx.count++] = rx.line[rx.sent++];
	if (rx.count == 1)
		avr_raise_interrupt(avr, rx.vector);
	if (rx.count == RX_DEPTH) { /* taking the next byte to follow at once */
		rx.count--;
		puts("overrun");
	}
}

static void replace_receiver(void)
{
	avr->io[AVR_DATA_TO_IO(UDR0)].r.c = read_udr;
	for (int i = 0; i < avr->interrupts.vector_count; i++)
		if (avr->interrupts.vector[i]->vector == RX_VECTOR)
			rx.vector = avr->interrupts.vector[i];
}

static bool bit(int address, int n)
{
	return avr->data[address] >> n & 1;
}

static void report(int pin, bool driven, int level)
{
	static int reported[14]; /* plus 2, so that the first level is a change */
	if (!driven)
		level = -1;
	if (reported[pin] != level + 2)
		printf("pin D%d %d %llu\n", pin, level, (unsigned long long)avr->cycle / CYCLES_PER_MS);
	reported[pin] = level + 2;
}

static void set_pin(char port, int n, bool high)
{
	avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), n), high);
}

static void run(unsigned cycles)
{
	for (avr_cycle_count_t end = avr->cycle + cycles; avr->cycle < end;) {
		receive();
		if (avr_run(avr) == cpu_Crashed)
			_exit(1);
		report(3, bit(DDRD, 3) && bit(TCCR2A, COM2B1), avr->data[OCR2B]);
		report(11, bit(DDRB, 3) && bit(TCCR2A, COM2A1), avr->data[OCR2A]);
		report(4, bit(DDRD, 4), bit(PORTD, 4));
	}
}

static void execute(const char *command, int n)
{
	if (strncmp(command, "adc", 3) == 0)
		avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + (command[3] == '1')), n);
	if (strcmp(command, "outcome") == 0) {
		for (int i = 0; i < 3; i++)
			set_pin('B', i, n >> i & 1);
		set_pin('D', 2, true);
		run(4);
		set_pin('D', 2, false);
	}
	for (int edge = 0; strcmp(command, "pulses") == 0 && edge < 2 * n; edge++) {
		set_pin('D', 5, edge % 2 == 0);
		run(4);
	}
	run(CYCLES_PER_MS * (strcmp(command, "wait") == 0 ? n : 1));
	puts("done");
}

int main(int argc, char **argv)
{
	elf_firmware_t firmware = {0};
	if (argc != 2 || elf_read_firmware(argv[1], &firmware) != 0)
		return 2;
	avr = avr_make_mcu_by_name("atmega328p");
	avr_init(avr);
	avr_load_firmware(avr, &firmware);
	avr->frequency = 1000 * CYCLES_PER_MS;
	avr->vcc = avr->avcc = 5000;

	uint32_t flags = 0; /* neither copy the port to the console, nor sleep when it is polled */
	avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
	avr_irq_t *uart = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), 0);
	avr_irq_register_notify(uart + UART_IRQ_OUTPUT, transmit, NULL);
	replace_receiver();
	fcntl(PORT, F_SETFL, O_NONBLOCK);
	setvbuf(stdin, NULL, _IONBF, 0);
	setvbuf(stdout, NULL, _IOLBF, 0);

	for (;;) {
		run(CYCLES_PER_MS);
		struct pollfd ready[] = {{0, POLLIN, 0}, {PORT, POLLIN, 0}};
		poll(ready, 2, 1); /* which keeps the chip's clock from outrunning the real one */

		rx.length = read(PORT, rx.line, sizeof rx.line);
		rx.sent = 0;
		rx.byte_end = avr->cycle + CYCLES_PER_BYTE;

		char line[64], command[16];
		int n;
		if (ready[0].revents && !fgets(line, sizeof line, stdin))
			return 0;
		if (ready[0].revents && sscanf(line, "%15s %d", command, &n) == 2)
			execute(command, n);
	}
}

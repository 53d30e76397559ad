/*
 * qconsole front end for the Arduino Uno (ATmega328P at 16 MHz), speaking the
 * protocol of docs/device-protocol.md at 500000 baud.
 *
 *   A0  analog input, 0 to 5 V: the mean of every conversion since the last read
 *   D5  counter input: rising edges, high and low for over 62.5 ns each
 *   D3  output: 8-bit PWM at 31 kHz, to be low-pass filtered. It floats until
 *       the console engages it, so give it a resistor to the safe level.
 */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/wdt.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <util/atomic.h>
#include <util/crc16.h>

#define BAUD 500000UL
#define NAME "Arduino Uno"

enum { VERSION = 1, HEADER_BYTES = 3, CRC_BYTES = 2, MAX_PACKET = 96 };
enum { HELLO = 'H', ENGAGE = 'E', WRITE = 'W', READ = 'R', RELEASE = 'X', REFUSED = '!', LOWER_CASE = 0x20 };
enum { ANALOG_INPUT, COUNTER_INPUT };
enum { CLIPPED_FLAG = 1, ENGAGED_FLAG = 2 };
enum refusal { ACCEPTED, UNKNOWN_REQUEST, BAD_LENGTH, OUT_OF_RANGE, NOT_ENGAGED };
enum { ADC_TOP = 1023, PWM_TOP = 255 };

/* ---- The output and its watchdog ---- */

static volatile bool engaged;
static volatile uint8_t safe_code;
static volatile uint32_t watchdog_ms, silent_ms;

static void disengage(void)
{
	if (engaged)
		OCR2B = safe_code;
	engaged = false;
}

/* Once a millisecond. As an interrupt, it fires even if the main loop is stuck. */
ISR(TIMER0_COMPA_vect)
{
	if (engaged && watchdog_ms && ++silent_ms > watchdog_ms)
		disengage();
}

static void engage(uint8_t code, uint32_t watchdog)
{
	ATOMIC_BLOCK(ATOMIC_FORCEON) {
		OCR2B = safe_code = code;
		watchdog_ms = watchdog;
		silent_ms = 0;
		engaged = true;
	}
	/* The timer takes a new duty up within one period, 32 us. Drive the pin after that. */
	__builtin_avr_delay_cycles(2 * PWM_TOP);
	DDRD |= _BV(PD3);
}

static bool set_output(uint8_t code)
{
	bool allowed;
	ATOMIC_BLOCK(ATOMIC_FORCEON) {
		allowed = engaged;
		if (allowed) {
			OCR2B = code;
			silent_ms = 0;
		}
	}
	return allowed;
}

/* ---- The inputs ---- */

struct reading {
	uint32_t value;
	uint16_t conversions;
	uint8_t flags;
};

static bool counting;
static volatile struct reading adc_sum;

/*
 * The serial receiver overruns if interrupts stay off for 41 us, so no handler
 * may divide: that takes 40 us. An unread sum is halved instead, which keeps its
 * mean. It first fills after 6.8 s, as it always does while counting.
 */
ISR(ADC_vect)
{
	uint16_t code = ADC;
	if (adc_sum.conversions == UINT16_MAX - 1) {
		adc_sum.value >>= 1;
		adc_sum.conversions >>= 1;
	}
	adc_sum.value += code;
	adc_sum.conversions++;
	if (code == 0 || code == ADC_TOP)
		adc_sum.flags = CLIPPED_FLAG;
}

static struct reading take_reading(void)
{
	struct reading taken = {0};
	if (counting)
		return (struct reading){TCNT1, 1, 0};
	while (taken.conversions == 0) { /* a conversion takes 104 us */
		ATOMIC_BLOCK(ATOMIC_FORCEON) {
			taken = adc_sum;
			adc_sum = (struct reading){0};
		}
	}
	return taken;
}

/* ---- The serial port and its frames ---- */

/* The indices wrap by themselves. An overrun damages a frame, which its CRC shows. */
static volatile uint8_t received[256], received_end;
static uint8_t received_start;

ISR(USART_RX_vect)
{
	received[received_end++] = UDR0;
}

static uint8_t get_byte(void)
{
	do
		wdt_reset();
	while (received_start == received_end);
	return received[received_start++];
}

static void put_byte(uint8_t byte)
{
	loop_until_bit_is_set(UCSR0A, UDRE0);
	UDR0 = byte;
}

static uint16_t crc(const uint8_t *data, uint8_t length)
{
	uint16_t sum = 0xffff;
	while (length--)
		sum = _crc_xmodem_update(sum, *data++);
	return sum;
}

/* A packet, after the one byte that stuffing puts in front of it. */
struct frame {
	uint8_t length; /* of all that follows */
	uint8_t bytes[1 + MAX_PACKET];
};

/* Waits for the next zero, and returns whether an intact packet came before it. */
static bool receive(struct frame *f)
{
	bool fits = true;
	f->length = 0;
	for (uint8_t byte; (byte = get_byte()) != 0;) {
		fits = fits && f->length < sizeof f->bytes;
		if (fits)
			f->bytes[f->length++] = byte;
	}
	if (!fits || f->length < 1 + HEADER_BYTES + CRC_BYTES)
		return false;

	uint16_t i = 0;
	while (i < f->length) {
		uint8_t distance = f->bytes[i];
		f->bytes[i] = 0;
		i += distance;
	}
	if (i != f->length)
		return false;
	f->length -= CRC_BYTES;
	uint16_t sum;
	memcpy(&sum, f->bytes + f->length, CRC_BYTES);
	return sum == crc(f->bytes + 1, f->length - 1);
}

/* An AVR is little-endian and pads nothing, so its values are already in wire order. */
static void append(struct frame *f, const void *data, uint8_t length)
{
	memcpy(f->bytes + f->length, data, length);
	f->length += length;
}

static void send(struct frame *f)
{
	uint16_t sum = crc(f->bytes + 1, f->length - 1);
	append(f, &sum, CRC_BYTES);
	for (uint8_t i = f->length, next = i; i-- > 0;) {
		if (f->bytes[i] == 0) {
			f->bytes[i] = next - i;
			next = i;
		}
	}
	put_byte(0);
	for (uint8_t i = 0; i < f->length; i++)
		put_byte(f->bytes[i]);
	put_byte(0);
}

/* ---- Requests ---- */

struct converter {
	uint32_t top;
	int32_t low_uv, high_uv;
};

static void append_identity(struct frame *reply)
{
	struct {
		uint8_t version, dimension, inputs, outputs, input_kind;
		struct converter input, output;
		uint32_t window_us;
	} id = {VERSION, 2, 1, 1, ANALOG_INPUT, {ADC_TOP, 0, 4995117}, {PWM_TOP, 0, 5000000}, 0};
	if (counting) {
		id.input_kind = COUNTER_INPUT;
		id.input = (struct converter){UINT16_MAX, 0, 0};
	}
	append(reply, &id, sizeof id);
	append(reply, NAME, sizeof NAME - 1);
}

static enum refusal answer(uint8_t kind, const uint8_t *payload, uint8_t length, struct frame *reply)
{
	uint32_t words[2];
	memcpy(words, payload, sizeof words); /* the frame has room, however short its packet */

	switch (kind) {
	case HELLO:
		if (length < 2)
			return BAD_LENGTH;
		counting = payload[1] == COUNTER_INPUT;
		append_identity(reply);
		return ACCEPTED;
	case ENGAGE:
		if (length < 8)
			return BAD_LENGTH;
		if (words[0] > PWM_TOP)
			return OUT_OF_RANGE;
		engage(words[0], words[1]);
		return ACCEPTED;
	case WRITE:
		if (length < 4)
			return BAD_LENGTH;
		if (words[0] > PWM_TOP)
			return OUT_OF_RANGE;
		return set_output(words[0]) ? ACCEPTED : NOT_ENGAGED;
	case READ: {
		struct reading reading = take_reading();
		if (engaged)
			reading.flags |= ENGAGED_FLAG;
		append(reply, &reading, sizeof reading);
		return ACCEPTED;
	}
	case RELEASE:
		disengage();
		return ACCEPTED;
	}
	return UNKNOWN_REQUEST;
}

static void set_up(void)
{
	MCUSR = 0;
	wdt_enable(WDTO_250MS); /* the chip's own watchdog resets it if this program hangs */

	UCSR0A = _BV(U2X0);
	UBRR0 = F_CPU / 8 / BAUD - 1;
	UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

	TCCR0A = _BV(WGM01); /* restart at OCR0A */
	TCCR0B = _BV(CS01) | _BV(CS00); /* 16 MHz / 64 */
	OCR0A = F_CPU / 64 / 1000 - 1;
	TIMSK0 = _BV(OCIE0A);

	TCCR1A = 0;
	TCCR1B = _BV(CS12) | _BV(CS11) | _BV(CS10); /* clocked by rising edges on T1 */

	TCCR2A = _BV(COM2B1) | _BV(WGM20); /* phase-correct PWM, so the duty is exactly code / 255 */
	TCCR2B = _BV(CS20);

	ADMUX = _BV(REFS0); /* A0 against AVcc */
	DIDR0 = _BV(ADC0D);
	ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADATE) | _BV(ADIE) | 7; /* free-running at 16 MHz / 128 */

	sei();
}

int main(void)
{
	static struct frame request, reply;
	set_up();
	for (;;) {
		if (!receive(&request))
			continue;
		uint8_t kind = request.bytes[1];
		reply.length = 0;
		append(&reply, request.bytes, 1 + HEADER_BYTES); /* with the sequence number */
		reply.bytes[1] = kind | LOWER_CASE;
		uint8_t refusal = answer(kind, request.bytes + 1 + HEADER_BYTES, request.length - 1 - HEADER_BYTES, &reply);
		if (refusal != ACCEPTED) {
			reply.bytes[1] = REFUSED;
			append(&reply, &refusal, 1);
		}
		send(&reply);
	}
}

/*
 * qconsole front end for the Arduino Uno (ATmega328P at 16 MHz), speaking the
 * protocol of docs/device-protocol.md at 500000 baud.
 *
 *   A0-A5    analog inputs, 0 to 5 V: the mean of every conversion since the last read
 *   D5       counter input: rising edges, high and low for over 62.5 ns each
 *   D8-D10   outcome input: an index in binary, D8 lowest, taken as D2 rises
 *   D3, D11  outputs: 8-bit PWM at 31 kHz, to be low-pass filtered. Each floats until
 *            the console engages it, so give it a resistor to the safe level.
 *   D4       marker of a shot's start. It floats until first used: pull it down.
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

enum { HEADER_BYTES = 3, CRC_BYTES = 2, MAX_PACKET = 96 };
enum { HELLO = 'H', DESCRIBE = 'D', ENGAGE = 'E', WRITE = 'W', MARK = 'M', READ = 'R', RELEASE = 'X' };
enum { REFUSED = '!', LOWER_CASE = 0x20, HAS_MARKER = 1 };
enum { ANALOG_INPUT, COUNTER_INPUT, OUTCOME_INPUT, INPUT_KINDS };
enum { CLIPPED_FLAG = 1, ENGAGED_FLAG = 2 };
enum refusal { ACCEPTED, UNKNOWN_REQUEST, BAD_LENGTH, OUT_OF_RANGE, NOT_ENGAGED, NO_SUCH_PINS };
enum { ADC_TOP = 1023, PWM_TOP = 255, OUTCOME_TOP = 7 };
enum { MAX_ANALOG = 6, MAX_INPUTS = MAX_ANALOG + 2, MAX_OUTPUTS = 2 };

/* What the last hello selected. */
static uint8_t input_kinds[MAX_INPUTS], input_count = 1, output_count = 1;

/* ---- The outputs and their watchdog ---- */

static volatile uint8_t engaged; /* how many outputs are */
static volatile uint8_t safe_codes[MAX_OUTPUTS];
static volatile uint32_t watchdog_ms, silent_ms;

static void set_duty(uint8_t output, uint8_t code)
{
	if (output == 0)
		OCR2B = code;
	else
		OCR2A = code;
}

static void disengage(void)
{
	for (uint8_t i = 0; i < engaged; i++)
		set_duty(i, safe_codes[i]);
	PORTD &= ~_BV(PD4);
	engaged = 0;
}

/* Once a millisecond. As an interrupt, it fires even if the main loop is stuck. */
ISR(TIMER0_COMPA_vect)
{
	if (engaged && watchdog_ms && ++silent_ms > watchdog_ms)
		disengage();
}

static void engage(const uint32_t *codes, uint32_t watchdog)
{
	ATOMIC_BLOCK(ATOMIC_FORCEON) {
		/* A console that died may have engaged more outputs than this one does. */
		for (uint8_t i = output_count; i < engaged; i++)
			set_duty(i, safe_codes[i]);
		for (uint8_t i = 0; i < output_count; i++)
			set_duty(i, safe_codes[i] = codes[i]);
		PORTD &= ~_BV(PD4);
		watchdog_ms = watchdog;
		silent_ms = 0;
		engaged = output_count;
	}
	/* The timer takes a new duty up within one period, 32 us. Drive the pins after that. */
	__builtin_avr_delay_cycles(2 * PWM_TOP);
	DDRD |= _BV(PD3);
	if (output_count > 1) {
		TCCR2A |= _BV(COM2A1);
		DDRB |= _BV(PB3);
	}
}

static bool set_outputs(const uint32_t *codes)
{
	bool allowed;
	ATOMIC_BLOCK(ATOMIC_FORCEON) {
		allowed = engaged;
		for (uint8_t i = 0; i < engaged; i++)
			set_duty(i, codes[i]);
		silent_ms = 0;
	}
	return allowed;
}

static bool set_marker(bool high)
{
	bool allowed;
	ATOMIC_BLOCK(ATOMIC_FORCEON) {
		allowed = engaged;
		if (allowed) {
			PORTD = high ? PORTD | _BV(PD4) : PORTD & ~_BV(PD4);
			DDRD |= _BV(PD4);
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

static volatile struct reading adc_sums[MAX_ANALOG], outcome;
static volatile uint8_t analog_count, converting;

/*
 * The serial receiver overruns if interrupts stay off for 41 us, so no handler
 * may divide, which takes about as long. An unread sum is halved instead, which
 * keeps its mean. It first fills after 6.8 s, as it always does while counting.
 */
ISR(ADC_vect)
{
	uint16_t code = ADC;
	volatile struct reading *sum = &adc_sums[converting];
	if (analog_count > 1) {
		converting = converting + 1 < analog_count ? converting + 1 : 0;
		ADMUX = _BV(REFS0) | converting;
		ADCSRA |= _BV(ADSC);
	}
	if (sum->conversions == UINT16_MAX - 1) {
		sum->value >>= 1;
		sum->conversions >>= 1;
	}
	sum->value += code;
	sum->conversions++;
	if (code == 0 || code == ADC_TOP)
		sum->flags = CLIPPED_FLAG;
}

ISR(INT0_vect)
{
	outcome.value = PINB & OUTCOME_TOP;
	if (outcome.conversions < UINT16_MAX)
		outcome.conversions++;
}

/*
 * One input runs freely. Several are started one by one, since a free-running
 * converter takes a change of pin up a conversion late.
 */
static void select_inputs(uint8_t analogs, bool outcomes)
{
	EIMSK = outcomes ? _BV(INT0) : 0;
	if (analogs == 0)
		analogs = 1;
	if (analogs == analog_count)
		return;
	ADCSRA = _BV(ADIF); /* off, with no interrupt pending */
	analog_count = analogs;
	converting = 0;
	for (uint8_t i = 0; i < MAX_ANALOG; i++)
		adc_sums[i] = (struct reading){0};
	ADMUX = _BV(REFS0); /* A0 against AVcc */
	DIDR0 = _BV(analogs) - 1;
	ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADIE) | (analogs == 1 ? _BV(ADATE) : 0) | 7; /* 16 MHz / 128 */
}

static struct reading take(volatile struct reading *from)
{
	struct reading taken;
	ATOMIC_BLOCK(ATOMIC_FORCEON) {
		taken = *from;
		*from = (struct reading){0};
	}
	return taken;
}

static struct reading take_reading(uint8_t kind, uint8_t analog_pin)
{
	struct reading taken = {0};
	if (kind == COUNTER_INPUT)
		return (struct reading){TCNT1, 1, 0};
	if (kind == OUTCOME_INPUT)
		return take(&outcome);
	while (taken.conversions == 0) /* a conversion takes 104 us */
		taken = take(&adc_sums[analog_pin]);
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

static const struct converter input_converters[INPUT_KINDS] = {{ADC_TOP, 0, 4995117}, {UINT16_MAX, 0, 0}, {OUTCOME_TOP, 0, 0}};
static const struct converter output_converter = {PWM_TOP, 0, 5000000};
static const uint32_t window_us = 0; /* a reading covers all the time since the last */

/* The reply is in the version of the request, so that older consoles keep working. */
static enum refusal hello(const uint8_t *payload, uint8_t length, struct frame *reply)
{
	bool several = length > 0 && payload[0] >= 2;
	if (length < (several ? 4 : 2))
		return BAD_LENGTH;
	uint8_t inputs = several ? payload[2] : 1, outputs = several ? payload[3] : 1;
	if (inputs < 1 || inputs > MAX_INPUTS || outputs < 1 || outputs > MAX_OUTPUTS)
		return NO_SUCH_PINS;
	if (several && length < 3 + inputs)
		return BAD_LENGTH;

	static const uint8_t available[INPUT_KINDS] = {MAX_ANALOG, 1, 1};
	uint8_t kinds[MAX_INPUTS], used[INPUT_KINDS] = {0};
	for (uint8_t i = 0; i < inputs; i++) {
		uint8_t kind = kinds[i] = payload[i == 0 ? 1 : 3 + i];
		if (kind >= INPUT_KINDS || ++used[kind] > available[kind])
			return NO_SUCH_PINS;
	}
	memcpy(input_kinds, kinds, inputs);
	input_count = inputs;
	output_count = outputs;
	select_inputs(used[ANALOG_INPUT], used[OUTCOME_INPUT]);

	if (several) {
		append(reply, (uint8_t[]){2, 0, inputs, outputs, HAS_MARKER}, 5);
	} else {
		append(reply, (uint8_t[]){1, 2, 1, 1, kinds[0]}, 5);
		append(reply, &input_converters[kinds[0]], sizeof(struct converter));
		append(reply, &output_converter, sizeof output_converter);
		append(reply, &window_us, sizeof window_us);
	}
	append(reply, NAME, sizeof NAME - 1);
	return ACCEPTED;
}

static enum refusal describe(bool output, uint8_t index, struct frame *reply)
{
	if (index >= (output ? output_count : input_count))
		return NO_SUCH_PINS;
	uint8_t kind = output ? ANALOG_INPUT : input_kinds[index];
	append(reply, &kind, 1);
	append(reply, output ? &output_converter : &input_converters[kind], sizeof(struct converter));
	append(reply, &window_us, sizeof window_us);
	return ACCEPTED;
}

static void append_readings(struct frame *reply)
{
	for (uint8_t i = 0, analog_pin = 0; i < input_count; i++) {
		struct reading reading = take_reading(input_kinds[i], analog_pin);
		analog_pin += input_kinds[i] == ANALOG_INPUT;
		if (engaged)
			reading.flags |= ENGAGED_FLAG;
		append(reply, &reading, sizeof reading);
	}
}

static bool in_range(const uint32_t *codes, uint8_t count)
{
	while (count--)
		if (codes[count] > PWM_TOP)
			return false;
	return true;
}

static enum refusal answer(uint8_t kind, const uint8_t *payload, uint8_t length, struct frame *reply)
{
	uint32_t words[MAX_OUTPUTS + 1];
	memcpy(words, payload, sizeof words); /* the frame has room, however short its packet */

	switch (kind) {
	case HELLO:
		return hello(payload, length, reply);
	case DESCRIBE:
		return length < 2 ? BAD_LENGTH : describe(payload[0], payload[1], reply);
	case ENGAGE: {
		uint32_t codes[MAX_OUTPUTS] = {words[0], words[2]};
		if (length < 4 + 4 * output_count)
			return BAD_LENGTH;
		if (!in_range(codes, output_count))
			return OUT_OF_RANGE;
		engage(codes, words[1]);
		return ACCEPTED;
	}
	case WRITE: {
		uint8_t count = engaged;
		if (length < 4 * count)
			return BAD_LENGTH;
		if (!in_range(words, count))
			return OUT_OF_RANGE;
		return set_outputs(words) ? ACCEPTED : NOT_ENGAGED;
	}
	case MARK:
		if (length < 1)
			return BAD_LENGTH;
		return set_marker(payload[0]) ? ACCEPTED : NOT_ENGAGED;
	case READ:
		append_readings(reply);
		return ACCEPTED;
	case RELEASE:
		ATOMIC_BLOCK(ATOMIC_FORCEON) {
			disengage();
		}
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

	EICRA = _BV(ISC01) | _BV(ISC00); /* D2 rising */
	select_inputs(1, false);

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

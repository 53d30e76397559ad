# Building needs gcc-avr and avr-libc, and flashing needs avrdude.

PORT ?= /dev/ttyACM0
OUT ?= .

.PHONY: flash

$(OUT)/firmware.hex: $(OUT)/firmware.elf
	avr-objcopy -O ihex -j .text -j .data $< $@

$(OUT)/firmware.elf: firmware.c
	avr-gcc -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu11 -Os -Wall -Wextra -Werror -o $@ $<

flash: $(OUT)/firmware.hex
	avrdude -c arduino -p atmega328p -P $(PORT) -b 115200 -U flash:w:$<:i

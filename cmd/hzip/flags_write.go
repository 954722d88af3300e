package main

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"hzip/archive"
	"hzip/codec"
)

const (
	codecFlag    = "codec"
	levelFlag    = "level"
	fastFlag     = "fast"
	recoveryFlag = "recovery"
	waitFlag     = "wait"
)

const levelAdvice = `Which level: 1, the default, is as small as tar with zstd -1, and faster than tar
with lz4. 2 is as small as zstd -3, and somewhat slower. 3 and 4 are smaller
still, and slower to write. 5 is about as small as xz -6: 5% larger on source
code, and 16% smaller on text. It packs faster than xz, and unpacks more slowly.`

func level() cli.Flag {
	return text(levelFlag, "effort `N` from 1 (default) to 5")
}

func recovery() cli.Flag { return text(recoveryFlag, "add `SHARE` of parity for repair, such as 5%") }

func waiting() []cli.Flag {
	return []cli.Flag{text(waitFlag, "wait up to `TIME` for another writer, such as 30s, 10m or 2h")}
}

func waitOf(c *cli.Context) (time.Duration, error) {
	if !c.IsSet(waitFlag) {
		return 0, nil
	}
	wait, err := time.ParseDuration(c.String(waitFlag))
	if err != nil || wait < 0 {
		return 0, fmt.Errorf("--wait is %q, but must be a time such as 30s, 10m or 2h", c.String(waitFlag))
	}
	return wait, nil
}

func writing() []cli.Flag {
	return []cli.Flag{
		level(),
		toggle(fastFlag, "level 1 without the search for repeats"),
		text(codecFlag, "force `CODEC`: huffman, lzw, zstd, bwt or raw (default: auto, chosen per file)"),
		recovery(),
		recipientFlags(),
	}
}

func levelOf(c *cli.Context) (int, error) {
	given, origin := c.String(levelFlag), "--level"
	if !c.IsSet(levelFlag) {
		given, origin = cmp.Or(os.Getenv("HZIP_LEVEL"), "1"), "HZIP_LEVEL"
	}
	n, err := strconv.Atoi(given)
	if err != nil || n < 1 || n > 5 {
		return 0, fmt.Errorf("%s is %q, but must be 1, 2, 3, 4 or 5", origin, given)
	}
	return n, nil
}

// writeOptions leaves out the recipients, since asking for a passphrase should
// come after all that can fail at once.
func (s *session) writeOptions(c *cli.Context) (o archive.WriteOptions, err error) {
	o = archive.WriteOptions{Threads: s.threads, Observer: s.observer()}
	if o.Level, err = levelOf(c); err != nil {
		return o, err
	}
	if o.Fast = c.Bool(fastFlag); o.Fast {
		if c.IsSet(levelFlag) && o.Level != 1 {
			return o, fmt.Errorf("--fast is a way of level 1, and cannot go with --level %d", o.Level)
		}
		o.Level = 1 // whatever HZIP_LEVEL says
	}
	if c.IsSet(codecFlag) {
		if o.Codec, err = codec.ParseID(c.String(codecFlag)); err != nil {
			return o, err
		}
	}
	if c.IsSet(recoveryFlag) {
		o.Recovery, err = parseShare(c.String(recoveryFlag))
	}
	return o, err
}

func parseShare(given string) (float64, error) {
	share, ok := parsePercent(given)
	switch {
	case ok && share == 0:
		return archive.NoRecovery, nil
	case ok && share >= 0.01:
		return share, nil
	}
	return 0, fmt.Errorf("--recovery is %q, but must be a share from 0.01%% to 100%%, such as 5%%", given)
}

// parsePercent takes 0 to 100. It insists on the sign for a fraction, since 0.05 could mean 5%.
func parsePercent(given string) (percent float64, ok bool) {
	number, hasSign := strings.CutSuffix(given, "%")
	percent, err := strconv.ParseFloat(number, 64)
	isFraction := percent > 0 && percent < 1
	return percent, err == nil && percent >= 0 && percent <= 100 && (hasSign || !isFraction)
}

func percentOf(c *cli.Context, flag string) (float64, error) {
	percent, ok := parsePercent(c.String(flag))
	if !ok {
		return 0, fmt.Errorf("--%s is %q, but must be a share from 0%% to 100%%, such as 5%%", flag, c.String(flag))
	}
	return percent, nil
}

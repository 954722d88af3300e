package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"hzip/archive"
	"hzip/archive/remote"
)

// session is the state of one invocation of the program.
type session struct {
	ctx   context.Context
	start time.Time
	out   *bufio.Writer // data; messages go to stderr

	threads        int
	quiet, verbose bool
	hasVerboseFlag bool
	json           bool
	color          bool
	subject        string // the archive that messages are about
	stdinUsed      bool
	listsForeign   bool     // the entries are a tar's or zip's, and have no codec or checksum
	zoneErr        error    // why local time is not known
	madeKey        bool     // for a new archive
	usesKey        bool     // the archive that is added to is encrypted
	hasSecret      bool     // a private key or a passphrase was given
	hints          []string // for the problems met so far
	messages       messageCounts
	newKeys        func() (keys, error) // nil until newArchiveKeys is called

	producer *producer      // nil without --command
	client   *remote.Client // nil unless an argument is a URL

	stderr   sync.Mutex // shared with the progress bar
	progress *progress
}

func newSession(ctx context.Context) *session {
	return &session{
		ctx: ctx, start: time.Now(), out: bufio.NewWriterSize(newPipe(ctx, os.Stdout, "standard output"), 64<<10),
		color:   canRedraw() && os.Getenv("NO_COLOR") == "",
		zoneErr: adoptZone(),
	}
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func canRedraw() bool { return isTerminal(os.Stderr) && understandsEscapes(os.Stderr) }

func (s *session) observer() archive.Observer {
	o := archive.Observer{Problem: s.sayProblem, Progress: func(bytes int64) { s.progress.add(bytes) }}
	if s.showsProgress() {
		o.Total = s.setTotal // finding it can take work
		o.WithoutHoles = true
	}
	if s.verbose {
		o.Entry = func(h *archive.Header) { s.sayLine(escapeName(h.Path)) }
	}
	return o
}

func (s *session) readOptions() archive.ReadOptions {
	return archive.ReadOptions{Threads: s.threads, Observer: s.observer()}
}

// println leaves a failure for the final Flush to report.
func (s *session) println(line string) {
	_, _ = s.out.WriteString(line)
	_ = s.out.WriteByte('\n')
}

func (s *session) showField(name, value string) { s.println(fmt.Sprintf("%-10s %s", name, value)) }

package extract

// This file takes the steps of a job: first on a worker, then, at the job's commit, on the
// calling thread. A piece is always decoded on the worker. The rest depends on the case:
//
//	                          write    check    close
//	unordered, in one job     worker   worker   worker
//	unordered, several jobs   worker   commit   commit
//	ordered, in one job       commit   worker   commit
//	ordered, several jobs     commit   commit   commit

import (
	"hzip/archive/internal/pipeline"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/format"
)

func (p *Pipeline) work(worker int, j *job) {
	for _, s := range j.steps {
		if err := p.workStep(worker, s); err != nil {
			j.err = err
			return
		}
	}
}

func (p *Pipeline) workStep(worker int, s step) error {
	f := s.file
	if s.piece.Block != nil {
		data, err := s.piece.Bytes()
		if err != nil && !problem.IsDamage(err) {
			return err
		}
		if !p.Ordered {
			if err := f.target.Write(worker, data, s.piece.Offset); err != nil {
				return err
			}
		}
	}
	if f.inOneJob {
		s.check()
	}
	if p.finishesOnWorker(f) {
		return s.finish(worker)
	}
	return nil
}

func (p *Pipeline) finishesOnWorker(f *file) bool { return f.inOneJob && !p.Ordered }

// check hashes a piece, or at the file's end decides whether it is sound.
func (s step) check() {
	if s.end {
		s.file.damage = s.file.verdict()
	} else {
		s.file.addPiece(s.piece)
	}
}

// finish releases a piece's block, or at the file's end closes its target.
func (s step) finish(worker int) error {
	if !s.end {
		s.piece.Block.Release()
		return nil
	}
	s.file.closed = true
	return s.file.target.Close(worker, s.file.damage)
}

func (p *Pipeline) commit(j *job) error {
	if j.err != nil {
		return j.err
	}
	for _, s := range j.steps {
		if err := p.commitStep(s); err != nil {
			return err
		}
	}
	p.progress(j.progress)
	clear(j.steps)
	p.spare = j.steps[:0]
	return nil
}

func (p *Pipeline) commitStep(s step) error {
	f := s.file
	if !f.inOneJob {
		s.check()
		// An ordered target cannot take back what it has written, so it cannot wait for
		// the checksum to decide about a piece of a damaged block.
		if p.Ordered && f.suspect {
			f.damage = errLost
		}
	}
	if p.Ordered && s.piece.Block != nil && f.damage == nil {
		data, _ := s.piece.Bytes() // check has seen the error
		if err := f.target.Write(pipeline.Caller, data, s.piece.Offset); err != nil {
			return err
		}
	}
	if !p.finishesOnWorker(f) {
		if err := s.finish(pipeline.Caller); err != nil {
			return err
		}
	}
	if s.end {
		return p.done(f)
	}
	return nil
}

// done reports the outcome of f, which is the oldest pending file.
func (p *Pipeline) done(f *file) error {
	p.pending[0] = nil
	p.pending = p.pending[1:]

	e := f.entry
	switch {
	case problem.IsDamage(f.damage):
		p.Log.Add(problem.Damage, e.Path, f.damage)
	case f.damage != nil:
		p.Log.Add(problem.Warning, e.Path, f.damage) // such as an encrypted member of a zip
	case e.Status == format.Changed:
		p.Log.Add(p.Marked, e.Path, problem.ErrChanged)
	case e.Status == format.Incomplete:
		p.Log.Add(p.Marked, e.Path, problem.ErrPartial)
	}
	if !f.isCopy {
		p.progress(report.Weight(e, p.WithoutHoles) - f.hashed) // any holes, and what is lost
	}

	counts, err := f.target.Done()
	if counts && f.damage == nil && p.Done != nil {
		p.Done(e)
	}
	return err
}

func (p *Pipeline) progress(bytes int64) {
	if p.Progress != nil && bytes > 0 {
		p.Progress(bytes)
	}
}

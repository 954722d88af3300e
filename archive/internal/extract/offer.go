package extract

// This file decides which entries reach the sink, and does what the sink needs done first.

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"hzip/archive/internal/fsys"
	"hzip/archive/internal/pathtable"
	"hzip/archive/internal/problem"
	"hzip/archive/internal/report"
	"hzip/format"
)

// offer passes the source's current entry to the sink, if it is selected and safe.
func (p *Pipeline) offer(ctx context.Context, e *format.Entry) error {
	p.dropParentsNotAbove(e.Path)
	if !p.Select.Match(e) {
		p.passUnselected(e)
		return nil
	}
	if err := e.Check(); err != nil {
		p.Log.Add(problem.Damage, e.Path, problem.Unsafe(err))
		return nil
	}
	for _, dir := range p.parents {
		if err := p.deliver(ctx, dir); err != nil {
			return err
		}
	}
	if len(p.parents) > 0 && p.planner != nil {
		p.planner.Resume(e) // one of them may have had to wait for a plan
	}
	p.parents = p.parents[:0]
	return p.deliver(ctx, e)
}

func (p *Pipeline) dropParentsNotAbove(path string) {
	for len(p.parents) > 0 {
		last := len(p.parents) - 1
		if fsys.Within(path, p.parents[last].Path) {
			return
		}
		p.parents = p.parents[:last]
	}
}

// passUnselected keeps what a later, selected entry may need of e.
func (p *Pipeline) passUnselected(e *format.Entry) {
	p.leaveOut(e)
	p.keepForLinks(e)
	mayBeParent := p.Parents && e.Type == format.TypeDir
	if mayBeParent && e.Check() == nil && !p.Select.Excludes(e.Path, true) {
		p.parents = append(p.parents, e)
	}
}

func (p *Pipeline) leaveOut(e *format.Entry) {
	if p.replacer != nil {
		p.replacer.LeftOut(e)
	}
}

// keepForLinks has the source keep its current entry, in case a hard link needs a copy.
func (p *Pipeline) keepForLinks(e *format.Entry) {
	if e.Type != format.TypeDir {
		p.source.Keep(false)
	}
}

// deliver does what the sink needs done before e, and then begins e once.
func (p *Pipeline) deliver(ctx context.Context, e *format.Entry) error {
	if p.CopiesLinks {
		p.keepForLinks(e)
	}
	if p.replacer != nil && p.replacer.MustWait(e) {
		if err := p.drain(ctx); err != nil {
			return err
		}
		if p.planner != nil {
			p.planner.Resume(e)
		}
	}
	if e.Type == format.TypeHardlink && p.needsCopy(e) {
		return p.deliverCopy(ctx, e)
	}

	target, err := p.sink.Begin(e)
	if target == nil || err != nil {
		p.keepForLinks(e)
		// An open file has no size yet.
		if e.Type == format.TypeFile && e.Status != format.Open && err == nil {
			p.progress(report.Weight(e, p.WithoutHoles))
		}
		return err
	}
	return p.scheduleOrPutOff(ctx, e, target)
}

func (p *Pipeline) needsCopy(link *format.Entry) bool {
	if p.CopiesLinks {
		return true
	}
	return p.linker != nil && p.linker.NeedsCopy(link)
}

// deliverCopy gives the sink a hard link's target under the link's name.
func (p *Pipeline) deliverCopy(ctx context.Context, link *format.Entry) error {
	original, err := p.recallTarget(link)
	if err != nil {
		return err
	}
	if original == nil {
		p.leaveOut(link)
		return nil
	}
	copied := *original
	copied.Path = link.Path

	var target Target
	if p.linker != nil {
		target, err = p.linker.BeginCopy(&copied, link.Link)
	} else {
		target, err = p.sink.Begin(&copied)
	}
	if target == nil || err != nil {
		return err
	}
	return p.scheduleFile(ctx, &file{checker: newChecker(&copied), target: target, isCopy: true})
}

// recallTarget makes a hard link's target the source's current entry. If the target
// cannot be had, it logs why and returns nil.
func (p *Pipeline) recallTarget(link *format.Entry) (*format.Entry, error) {
	target, err := p.source.Recall(link.Link)
	switch {
	case err == nil && canBeCopied(target):
		return target, nil
	case err == nil || errors.Is(err, fs.ErrNotExist):
		p.Log.Add(problem.Damage, link.Path, pathtable.BadLink(link.Link))
	case problem.IsDamage(err):
		p.Log.Add(problem.Damage, link.Path, err)
	case errors.Is(err, problem.ErrNeedsSeek):
		p.Log.Add(problem.Warning, link.Path, fmt.Errorf("left out: it is a hard link to %s: %w", link.Link, err))
	default:
		return nil, err
	}
	return nil, nil
}

func canBeCopied(e *format.Entry) bool {
	return e.Type != format.TypeDir && e.Type != format.TypeHardlink && e.Check() == nil
}

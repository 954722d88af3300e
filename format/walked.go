package format

import (
	"crypto/sha256"
	"slices"
)

// tagWalk is the catalog extension that holds a Walk.
const tagWalk = 4

// ThroughLinks means, in the preamble of a packed archive, that its Walk may have Links. A
// reader in one pass needs to know that before it comes to the catalog.
const ThroughLinks Features = 1 << 19

// Limits on the Walk of one snapshot. [Walk.Fit] brings a Walk within them.
const (
	MaxWalkSize = 8 << 20 // bytes, as stored
	MaxWalkRows = 1 << 19 // sources, ignore files, patterns, paths and digests together

	maxTopXattrBytes = 1 << 20 // of the top directory's xattrs and accounts, as stored
)

// Walk says how a snapshot's tree was walked. Without it, a name that was left out on purpose
// could not be told from a name that did not exist. Its paths are paths within the archive,
// unless a field says otherwise, and "" is the archive's root.
type Walk struct {
	Sources []WalkSource
	// IgnoreFiles are the files of git rules that were obeyed. For one directory, a later
	// file overrides an earlier file.
	IgnoreFiles []IgnoreFile
	// ExcludeCaches means that what lies beside a CACHEDIR.TAG was left out.
	ExcludeCaches bool
	// Omitted are paths that were left out by no pattern, with all below them, such as the archive itself.
	Omitted []string

	// RemovedPaths say what was taken out of the snapshot later. The digest of "*.pem" stands
	// for every name that ends with ".pem", and likewise for any ending that starts with a dot.
	RemovedPaths []PathDigest

	// Links are the paths at which the walk went through a symlink.
	Links []string

	// Top has the metadata of the directory whose content a rooted snapshot is. It may be nil.
	Top *Entry

	// RulesLost means that anything may have been left out, and LinksLost that any path may
	// have been a symlink. They are set when the lists would be over a limit.
	RulesLost, LinksLost bool
}

// WalkSource is a source of a snapshot, and the exclude patterns as they were resolved for it.
type WalkSource struct {
	// Stored is the source's path. A long list of sources is recorded as the directory above them.
	Stored string
	// Base is the directory from which patterns count: Stored or a directory above it.
	Base string
	// Dir is where Base was on disk, and RealDir is the same without symlinks, if that differs.
	// Only a backup records them.
	Dir, RealDir string
	Kind         SourceKind
	Exclude      []string // in gitignore syntax
}

// SourceKind says how a source was given, which decides how a pattern is read for it.
type SourceKind uint8

// The kinds of source.
const (
	NamedDir  SourceKind = iota // a directory that was named as a source, and is its own Base
	ListedDir                   // a directory from a list of paths
	OtherSource
)

// IgnoreFile is one file of git rules.
type IgnoreFile struct {
	// Dir is the directory below which the rules hold.
	Dir string
	// Prefix is set for a file that lay above a source. It leads from the file's directory
	// to Dir, and ends with a slash.
	Prefix string
	// Afresh means that this file overrides no other, as at the top of a repository. Earlier
	// files with the same Dir are then another source's, and either source may leave a path out.
	Afresh bool
	Rules  []string
}

// PathDigest stands for a path and all below it, without giving the name away.
type PathDigest [8]byte

// DigestPath returns the start of the SHA-256 of a path in the archive.
func DigestPath(path string) PathDigest {
	sum := sha256.Sum256([]byte(path))
	return PathDigest(sum[:len(PathDigest{})])
}

// Fit returns w as it can be stored, or nil if w is nil or says nothing. What is over a limit
// is dropped and marked as lost, so that a reader removes and replaces less, never more.
// It does not change w.
func (w *Walk) Fit() *Walk {
	if w == nil {
		return nil
	}
	fitted := *w
	if w.Top != nil && (len(appendXattrs(nil, w.Top)) > maxTopXattrBytes || checkTop(w.Top) != nil) {
		// The mode without the ACL could let more users in, so only the owner keeps access.
		fitted.Top = &Entry{Type: TypeDir, Mode: w.Top.Mode & 0o700, Mtime: w.Top.Mtime}
		fitted.Top.Owner = Owner{UID: w.Top.Owner.UID, GID: w.Top.Owner.GID}
	}
	if !fitted.fits() && len(fitted.Links) > 0 {
		fitted.Links = nil
		fitted.LinksLost = true
	}
	if !fitted.fits() {
		fitted = Walk{Top: fitted.Top, RulesLost: w.LeavesOut(), LinksLost: fitted.LinksLost}
	}
	if len(fitted.Sources)+len(fitted.Links) == 0 && fitted.Top == nil && !fitted.LeavesOut() && !fitted.LinksLost {
		return nil
	}
	return &fitted
}

// LeavesOut reports whether the snapshot may lack something on purpose. w may be nil.
func (w *Walk) LeavesOut() bool {
	if w == nil {
		return false
	}
	hasPatterns := slices.ContainsFunc(w.Sources, func(s WalkSource) bool { return len(s.Exclude) > 0 })
	others := len(w.IgnoreFiles) + len(w.Omitted) + len(w.RemovedPaths)
	return hasPatterns || others > 0 || w.ExcludeCaches || w.RulesLost
}

func (w *Walk) fits() bool {
	var writer walkWriter
	writer.walk(w)
	return writer.rows <= MaxWalkRows && len(writer.out) <= MaxWalkSize
}

func checkTop(top *Entry) error {
	named := *top
	named.Path = "top" // Check wants a path, and the top directory has none
	return named.Check()
}

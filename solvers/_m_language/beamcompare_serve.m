function beamcompare_serve(mailbox, folder)
% Call a function for each requestN.mat in MAILBOX; answer with reply.mat, and then with doneN.
%
% A request holds the function's name, a seed, and three cells: the inputs, the name under which
% to return each output, and the fields to return of an output that is a struct. The reply holds
% those and wall_s, or else beamcompare_error. This file must run in both Octave and MATLAB.
%
% The function is in FOLDER. Ours all start with "beamcompare_", since each would hide a namesake.

mlock;  % the function may say "clear all"
octave = exist('OCTAVE_VERSION', 'builtin') > 0;
if octave
    crash_dumps_octave_core(false);
    page_screen_output(false);
end
home = beamcompare_enter(folder, octave);
located = {};
number = 0;
while true
    if octave
        fflush(stdout);
    end
    fclose(fopen(sprintf('%s/done%d', mailbox, number), 'w'));
    number = number + 1;
    letter = sprintf('%s/request%d.mat', mailbox, number);
    beamcompare_await(letter);
    try
        request = builtin('load', letter);
        if ~any(strcmp(request.name, located))
            beamcompare_locate(request.name, home);
            located{end + 1} = request.name;
        end
        reply = beamcompare_answer(request, octave);
    catch failure
        text = beamcompare_describe(failure, home, mailbox);
        reply = struct('beamcompare_error', unicode2native(text, 'UTF-8'));
    end
    if ~strcmp(pwd, home)
        cd(home);
    end
    builtin('save', [mailbox '/reply.mat'], '-v6', '-struct', 'reply');
end
end

function home = beamcompare_enter(folder, octave)
% Come back to FOLDER, if a start-up file has left it.
left = pwd;
cd(folder);
home = pwd;
if octave && ~strcmp(left, home)
    % Octave looks for these where it is by then, so a cd in ~/.octaverc makes it miss them.
    for name = {'.octaverc', 'startup.m'}
        if exist([home '/' name{1}], 'file')
            evalin('base', sprintf('source(''%s'');', name{1}));
            cd(home);
        end
    end
    rehash;  % or the functions that were called there would stay in use
end
end

function beamcompare_locate(varargin)
% Make NAME stand for its file in HOME, or refuse it. A named variable here could hide it.
rehash;  % the file may be newer than this session
builtin('clear', varargin{1});  % a start-up file may have defined or loaded a namesake
if ~strcmp(fileparts(which(varargin{1})), varargin{2})
    error('beamcompare:namesake', ...
        '%s.m is hidden by another function of that name, as a start-up file may define. %s', ...
        varargin{1}, 'Rename one of them.');
end
end

function beamcompare_await(file)
pausing = builtin('pause', 'query');
builtin('pause', 'on');  % the function may say "pause off"
idle = tic;
handle = fopen(file, 'r');
while handle < 0
    builtin('pause', min(0.05, 0.0005 + toc(idle) / 20));
    handle = fopen(file, 'r');
end
fclose(handle);
builtin('pause', pausing);
end

function reply = beamcompare_answer(request, octave)
if octave
    generators = {@rand, @randn, @rande, @randg, @randp};
    for k = 1:numel(generators)
        generators{k}('state', [request.seed; k]);
    end
else
    rng(request.seed, 'twister');
end
nargin(request.name);  % reads the file before the clock starts
outputs = cell(size(request.outputs));
inputs = beamcompare_decoded(request.inputs);
started = tic;
[outputs{:}] = feval(request.name, inputs{:});
reply = struct('wall_s', toc(started));
for k = numel(outputs):-1:1  % so that the first output has the last word
    value = outputs{k};
    if isstruct(value) && isscalar(value)
        for name = request.fields(isfield(value, request.fields))
            reply.(name{1}) = beamcompare_numbers(value.(name{1}), name{1});
        end
    elseif ~isempty(request.outputs{k})
        reply.(request.outputs{k}) = beamcompare_numbers(value, request.outputs{k});
    end
end
end

function value = beamcompare_decoded(value)
% Text beyond ASCII arrives as bytes.
if iscell(value)
    value = cellfun(@beamcompare_decoded, value, 'UniformOutput', false);
elseif isfield(value, 'beamcompare_utf8')
    value = native2unicode(value.beamcompare_utf8, 'UTF-8');
elseif isstruct(value)
    value = structfun(@beamcompare_decoded, value, 'UniformOutput', false);
end
end

function value = beamcompare_numbers(value, name)
if ~(isnumeric(value) || islogical(value))
    error('beamcompare:output', '%s must be an array of numbers, not a %s', name, class(value));
end
value = full(double(value));
end

function text = beamcompare_describe(failure, home, mailbox)
% The message, with the last place in the user's own folder that it passed.
text = ['' failure.message];
for frame = failure.stack(:)'
    [~, name, suffix] = fileparts(frame.file);
    ours = strcmp(name, 'beamcompare_serve') || strncmp(frame.file, mailbox, numel(mailbox));
    if strncmp(frame.file, home, numel(home)) && ~ours
        text = sprintf('%s (%s%s, line %d)', text, name, suffix, frame.line);
        return
    end
end
end
